/** The types of each operation, by its id. They leave nothing behind at run time. */

import type { z } from "@hono/zod-openapi";
import type { Role } from "../model/values/role.ts";
import type { Method } from "./spec.ts";
import type { SPECS } from "./specs/all.ts";

type Specs = { [One in typeof SPECS[number] as One["id"]]: One };

export type OperationId = keyof Specs;

/** The placeholders in a path. */
export type PathKeys<Path> = Path extends `${string}{${infer Key}}${infer Rest}` ? Key | PathKeys<Rest> : never;

export type PathOf<Id extends OperationId> = Specs[Id]["path"];

type ShapeOf<Id extends OperationId> = NonNullable<Specs[Id]["params"]>;

/** As a handler gets them: converted, and with their defaults. */
export type ParamsOf<Id extends OperationId> = z.output<z.ZodObject<ShapeOf<Id>>>;

export type ReplyOf<Id extends OperationId> = z.output<Specs[Id]["reply"]>;

/** One of the things in the reply of an operation that gives a list. */
export type ItemOf<Id extends OperationId> = ReplyOf<Id> extends readonly (infer Item)[] ? Item : never;

type OneOrMany<Value> = Value extends readonly (infer Item)[] ? Item | readonly Item[] : Value;

type Inputs<Shape> = { [Name in keyof Shape]: OneOrMany<z.input<Shape[Name]>> };

type RequiredIn<Values> = { [Name in keyof Values]: undefined extends Values[Name] ? never : Name }[keyof Values];

type WithOptionals<Values> = Partial<Values> & Pick<Values, RequiredIn<Values>>;

/** The values of the path's placeholders and the parameters, in one object. */
export type ArgsOf<Id extends OperationId> =
  & Record<PathKeys<PathOf<Id>>, string | number>
  & WithOptionals<Inputs<ShapeOf<Id>>>;

type OrText<Value> = Value | string | (Value extends readonly unknown[] ? readonly string[] : never);

/** Text that the compiler cannot see into, as against a literal. */
type IsUnknownText<Value> = string extends Value ? true : string[] extends Value ? true : false;

/** What a user has typed may stand for a value of any type, since the server checks it. */
export type Args<Id extends OperationId> = { [Name in keyof ArgsOf<Id>]: OrText<ArgsOf<Id>[Name]> };

/**
 * `Given`, if the operation knows each of its names, and each value that is spelt out in the source. The server ignores
 * a name that it does not know, so only the compiler can find a misspelt one.
 */
export type Checked<Id extends OperationId, Given> =
  & Given
  & {
    [Name in keyof Given]: Name extends keyof ArgsOf<Id>
      ? (IsUnknownText<Given[Name]> extends true ? unknown : ArgsOf<Id>[Name])
      : never;
  };

/** The operations for which `Given` is all that is needed. */
export type IdTaking<Given> = { [Id in OperationId]: Given extends ArgsOf<Id> ? Id : never }[OperationId];

/** The operations that need no argument. */
export type PlainId = IdTaking<Record<never, never>>;

/** The operations that answer with `Reply`. */
export type IdGiving<Reply> = { [Id in OperationId]: ReplyOf<Id> extends Reply ? Id : never }[OperationId];

export type ListId = IdGiving<readonly unknown[]>;

/** What a client has to know of an operation at run time. */
export type Operation = readonly [method: Uppercase<Method>, path: string, role: Role | "public", body?: "upload"];
