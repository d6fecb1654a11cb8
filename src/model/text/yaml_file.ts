/** Reads a YAML file through a schema, and names the file, line and key of each mistake. */

import { type Document, isMap, isNode, isScalar, LineCounter, type Node, parseDocument, visit } from "yaml";
import type { z } from "zod";
import { findNoBreakSpace, NO_BREAK_SPACE } from "./no_break_space.ts";
import { messageOf, Refusal } from "../refusal.ts";
import { unknownKeys } from "./unknown_keys.ts";

export type Path = readonly PropertyKey[];

export interface Mistake {
  path: Path;
  problem: string;
}

/** For a caller that knows better than the file where each value came from. */
export class YamlMistakes extends Refusal {
  constructor(message: string, readonly mistakes: readonly Mistake[]) {
    super("invalid", message);
  }
}

export function keyName(path: Path): string {
  return path.map((part) => typeof part === "number" ? `[${part}]` : `.${String(part)}`).join("").replace(/^\./, "");
}

/** Where a key stands or, if it is missing, the nearest section that does. */
function offsetOf(document: Document, path: Path): number {
  for (let depth = path.length; depth > 0; depth--) {
    const parent = document.getIn(path.slice(0, depth - 1), true);
    const node = isMap(parent)
      ? parent.items.find(({ key }) => isScalar(key) && key.value === path[depth - 1])?.key
      : document.getIn(path.slice(0, depth), true);
    if (isNode(node) && node.range) return node.range[0];
  }
  return 0;
}

/**
 * YAML 1.1 reads the password `0123` as 83 and the name `no` as false, and templates put numbers in quotes. Where it is
 * clear what was meant, that is taken.
 */
function mendTypes(document: Document, issues: readonly z.core.$ZodIssue[]): boolean {
  let mended = false;
  for (const issue of issues) {
    const node = document.getIn(issue.path, true);
    if (issue.code !== "invalid_type" || !isScalar(node)) continue;
    if (issue.expected === "string" && node.source !== undefined) node.value = node.source;
    else if (issue.expected === "number" && /^\d+(\.\d+)?$/.test(String(node.value))) node.value = Number(node.value);
    else continue;
    mended = true;
  }
  return mended;
}

function explain(document: Document, issue: z.core.$ZodIssue): Mistake[] {
  if (issue.code === "unrecognized_keys") {
    return issue.keys.map((key) => ({
      path: [...issue.path, key],
      problem: "there is no such key; check its spelling",
    }));
  }
  const missing = issue.code !== "custom" && issue.path.length > 0 && !document.hasIn(issue.path);
  return [{ path: issue.path, problem: missing ? "this key is required; give it a value" : issue.message }];
}

export interface YamlFile {
  document: Document;
  /** Names the file, line and key. */
  describe(mistake: Mistake): string;
}

export function readYaml(text: string, source: string): YamlFile {
  const lineCounter = new LineCounter();
  const document: Document = parseDocument(text, {
    version: "1.1",
    lineCounter,
    prettyErrors: false,
    logLevel: "error",
  });
  const at = (offset: number): string => `${source}, line ${lineCounter.linePos(offset).line}`;
  const [broken] = document.errors;
  const pasted = findNoBreakSpace(text, document);
  if (pasted !== undefined) throw new Refusal("invalid", `${at(pasted)}: ${NO_BREAK_SPACE}`);
  if (broken) throw new Refusal("invalid", `${at(broken.pos[0])}: this is not valid YAML: ${broken.message}`);

  // A key with nothing after it means the same as no key.
  visit(document, { Pair: (_, { value }) => isScalar(value) && value.value === null ? visit.REMOVE : undefined });
  visit(document, {
    Alias(_, alias, ancestors) {
      if (!ancestors.includes(alias.resolve(document) as Node)) return;
      throw new Refusal("invalid", `${at(alias.range?.[0] ?? 0)}: *${alias.source} is used inside itself. Remove it.`);
    },
  });
  try {
    document.toJS();
  } catch (error) {
    throw new Refusal("invalid", `${source}: ${messageOf(error)}`);
  }
  return {
    document,
    describe: ({ path, problem }) => `${at(offsetOf(document, path))}: ${keyName(path) || "the file"}: ${problem}`,
  };
}

/**
 * A key that a lenient schema does not know is passed to `warn`, unless it looks like a slip for one that it does.
 * Ignoring that would quietly leave the default in force.
 */
export function checkYaml<S extends z.ZodType>(
  { document, describe }: YamlFile,
  schema: S,
  warn: (warning: string) => void = () => {},
): z.output<S> {
  const check = (): z.ZodSafeParseResult<z.output<S>> => schema.safeParse(document.toJS() ?? {});
  let result = check();
  if (result.error && mendTypes(document, result.error.issues)) result = check();
  let mistakes = result.error?.issues.flatMap((issue) => explain(document, issue)) ?? [];
  for (const { path, meant } of unknownKeys(schema, document.toJS())) {
    if (meant !== undefined) {
      mistakes = mistakes.filter((mistake) => keyName(mistake.path) !== keyName(path));
      mistakes.push({ path, problem: `there is no such key; did you mean ${meant}?` });
    } else if (result.success) warn(describe({ path, problem: "there is no such key, so it is ignored" }));
  }
  if (result.success && mistakes.length === 0) return result.data;
  throw new YamlMistakes(mistakes.map(describe).join("\n"), mistakes);
}

export function parseYamlFile<S extends z.ZodType>(
  text: string,
  source: string,
  schema: S,
  warn?: (warning: string) => void,
): z.output<S> {
  return checkYaml(readYaml(text, source), schema, warn);
}
