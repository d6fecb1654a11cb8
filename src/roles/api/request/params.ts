/** Turns the text of parameters into the types that a route declares, by PVC's rules. */

import { z } from "@hono/zod-openapi";
import { Refusal } from "../../../model/refusal.ts";
import { readFlag } from "../aliases/flags.ts";
import type { Pair } from "./wire_params.ts";

/** PVC's clients expect these as an object, from each parameter to its problem. */
export class BadParams extends Refusal {
  constructor(readonly problems: Record<string, string>) {
    super("invalid", `Bad parameters: ${Object.keys(problems).join(", ")}`, { code: "bad-parameters" });
  }
}

/** Replies and task lists repeat names, so none may be huge. */
export const MAX_VALUE_CHARACTERS = 4096;

/** The parameters that hold a document or a key. Whatever reads one has its own limit. */
const LONG_PARAMS = new Set([
  "arg",
  "cluster_data",
  "data",
  "destination_api_ca",
  "network_config",
  "rule",
  "ssh_key",
  "userdata",
  "xml",
]);

/** For the values in a path too. */
export function checkLength(name: string, text: string): void {
  if (text.length <= MAX_VALUE_CHARACTERS) return;
  throw new BadParams({ [name]: `It has ${text.length} characters. Give at most ${MAX_VALUE_CHARACTERS}.` });
}

function convert(schema: z.core.$ZodType, values: readonly Pair[]): unknown {
  const [first = ["", ""]] = values;
  const [name, text] = first;
  if (schema instanceof z.ZodOptional || schema instanceof z.ZodDefault) {
    const inner = schema.unwrap();
    // Scripts send a choice or a number that is not set as an empty value.
    const isUnset = text === "" && (inner instanceof z.ZodEnum || inner instanceof z.ZodNumber);
    return isUnset ? undefined : convert(inner, values);
  }
  if (schema instanceof z.ZodArray) {
    return values.filter(([, text]) => text).map((value) => convert(schema.element, [value]));
  }
  if (schema instanceof z.ZodBoolean) {
    const isOn = readFlag(first);
    if (isOn === undefined) {
      throw new BadParams({ [name]: "It is empty, which could mean either. Give true or false." });
    }
    return isOn;
  }
  if (schema instanceof z.ZodNumber) return /^\s*[+-]?(\d+(\.\d*)?|\.\d+)\s*$/.test(text) ? Number(text) : text;
  return text;
}

function explain(issue: z.core.$ZodRawIssue): string | undefined {
  const given = issue.input === undefined ? "It is missing" : `It cannot be "${String(issue.input).slice(0, 80)}"`;
  if (issue.code === "invalid_value") return `${given}. Give one of: ${issue.values.join(", ")}.`;
  if (issue.code === "too_small" && issue.origin !== "string") return `${given}. Give at least ${issue.minimum}.`;
  if (issue.code === "too_big" && issue.origin !== "string") return `${given}. Give at most ${issue.maximum}.`;
  if (issue.code !== "invalid_type") return undefined;
  return `${given}. Give ${
    issue.expected === "int" ? "a whole number" : issue.expected === "number" ? "a number" : "a value"
  }.`;
}

/** Unknown parameters are ignored. Of a repeated one that is not a list, the first counts. */
export function readParams(schema: z.ZodObject, pairs: readonly Pair[]): Record<string, unknown> {
  const given = Map.groupBy(pairs, ([name]) => name);
  const converted = Object.entries(schema.shape).flatMap(([name, field]) => {
    const values = given.get(name);
    if (!LONG_PARAMS.has(name)) values?.forEach(([, text]) => checkLength(name, text));
    return values ? [[name, convert(field, values)]] : [];
  });
  const result = schema.safeParse(Object.fromEntries(converted), { error: explain });
  if (result.success) return result.data;
  throw new BadParams(Object.fromEntries(result.error.issues.map(({ path, message }) => [path[0], message])));
}
