/** The types of each operation, by its id. They leave nothing behind at run time. */

import type { z } from "@hono/zod-openapi";
import type { SPECS } from "./specs/all.ts";

type Specs = { [One in typeof SPECS[number] as One["id"]]: One };

export type OperationId = keyof Specs;

/** The placeholders in a path. */
export type PathKeys<Path> = Path extends `${string}{${infer Key}}${infer Rest}` ? Key | PathKeys<Rest> : never;

export type PathOf<Id extends OperationId> = Specs[Id]["path"];

type SchemaOfParams<Id extends OperationId> = z.ZodObject<NonNullable<Specs[Id]["params"]>>;

/** As a handler gets them: converted, and with their defaults. */
export type ParamsOf<Id extends OperationId> = z.output<SchemaOfParams<Id>>;

export type ReplyOf<Id extends OperationId> = z.output<Specs[Id]["reply"]>;

/** One of the things in the reply of an operation that gives a list. */
export type ItemOf<Id extends OperationId> = ReplyOf<Id> extends readonly (infer Item)[] ? Item : never;
