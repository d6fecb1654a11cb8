/**
 * Checks a reply against PVC's shapes in responses.json. There, `a|b` is either, `'x'` a literal, `@name` another
 * shape, `t[]` or `[t]` a list, `key?` optional and `*` any further key.
 */

import assert from "node:assert/strict";
import shapes from "./responses.json" with { type: "json" };

type Shape = string | Shape[] | { [key: string]: Shape };

const SIMPLE: Record<string, (value: unknown) => boolean> = {
  any: () => true,
  null: (value) => value === null,
  string: (value) => typeof value === "string",
  bool: (value) => typeof value === "boolean",
  int: Number.isInteger,
  float: Number.isFinite,
  intstr: (value) => typeof value === "string" && /^-?\d+$/.test(value),
  floatstr: (value) => typeof value === "string" && /^-?\d+(\.\d+)?$/.test(value),
  boolstr: (value) => value === "True" || value === "False",
};

/** Keys that PVC lacks. docs/compatibility.md lists them. */
const ADDED: Record<string, Shape> = {
  networks_count: "int",
  resolved_at: "string",
  copies: "int",
  mincopies: "int",
  size_bytes: "int",
  anti_affinity: "string",
  priority: "int",
  problem: "string",
  problems: "any",
  storage_problem: "string",
  without_fault: "string[]",
  level: "int",
  // Of a refusal, and of a task.
  code: "string",
  reason: "string",
  remedy: "any",
  waiting_for: "string",
  claims: "any",
  log: "string[]",
  // Of a benchmark.
  pool: "string",
  short: "bool",
};

function mismatches(value: unknown, shape: Shape, where: string): string[] {
  const wrong = [`${where} is ${JSON.stringify(value)}, not ${JSON.stringify(shape)}`];
  if (Array.isArray(shape)) {
    return Array.isArray(value) ? value.flatMap((item, i) => mismatches(item, shape[0]!, `${where}[${i}]`)) : wrong;
  }
  if (typeof shape === "object") {
    if (typeof value !== "object" || value === null || Array.isArray(value)) return wrong;
    const absent = Object.keys(shape).filter((key) => !/[?*]$/.test(key) && !(key in value));
    return [
      ...absent.map((key) => `${where}.${key} is missing`),
      ...Object.entries(value).flatMap(([key, item]) => {
        const inner = shape[key] ?? shape[`${key}?`] ?? shape["*"] ?? ADDED[key];
        return inner ? mismatches(item, inner, `${where}.${key}`) : [`${where}.${key} is not PVC's`];
      }),
    ];
  }
  if (shape.includes("|")) return shape.split("|").some((one) => !mismatches(value, one, where).length) ? [] : wrong;
  if (shape.endsWith("[]")) return mismatches(value, [shape.slice(0, -2)], where);
  if (shape.startsWith("@")) return mismatches(value, (shapes as Record<string, Shape>)[shape.slice(1)]!, where);
  return (shape.startsWith("'") ? value === shape.slice(1, -1) : SIMPLE[shape]!(value)) ? [] : wrong;
}

/** `name` is a shape's, such as `vm_meta`, or a list's, such as `vm[]`. */
export function assertShape(value: unknown, name: string): void {
  assert.deepEqual(mismatches(value, `@${name}`, name), []);
}
