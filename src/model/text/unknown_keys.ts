/** Finds the keys of a file that its schema does not know, and the known keys that they may be slips for. */

import { z } from "zod";
import { slipsBetween } from "./spelling.ts";

export interface UnknownKey {
  path: PropertyKey[];
  /** A key of the same section that is spelled almost alike, and that the file does not have. */
  meant: string | undefined;
}

export function unknownKeys(schema: z.core.$ZodType, value: unknown, path: PropertyKey[] = []): UnknownKey[] {
  if (schema instanceof z.ZodOptional || schema instanceof z.ZodDefault || schema instanceof z.ZodPrefault) {
    return unknownKeys(schema.unwrap(), value, path);
  }
  if (schema instanceof z.ZodArray && Array.isArray(value)) {
    return value.flatMap((item, index) => unknownKeys(schema.element, item, [...path, index]));
  }
  if (schema instanceof z.ZodPipe) return unknownKeys(schema.out, value, path);
  if (!(schema instanceof z.ZodObject) || typeof value !== "object" || value === null) return [];
  const absent = Object.keys(schema.shape).filter((key) => !Object.hasOwn(value, key));
  return Object.entries(value).flatMap(([key, item]) => {
    if (Object.hasOwn(schema.shape, key)) return unknownKeys(schema.shape[key], item, [...path, key]);
    const meant = absent.find((known) => slipsBetween(key, known) <= (known.length > 5 ? 2 : 1));
    return [{ path: [...path, key], meant }];
  });
}
