/** How lists are narrowed. Users' expressions run on RE2, whose time is linear in the text. */

import { RE2JS } from "re2js";
import { messageOf, Refusal } from "../../../model/refusal.ts";

const MAX_PATTERN_CHARACTERS = 1000;
/** Counted repeats multiply, so a short expression can still be a large program. */
const MAX_PROGRAM_SIZE = 2000;

function compile(pattern: string): RE2JS {
  let problem = "it is too long";
  try {
    const expression = pattern.length > MAX_PATTERN_CHARACTERS ? undefined : RE2JS.compile(pattern);
    if (expression && expression.programSize() <= MAX_PROGRAM_SIZE) return expression;
  } catch (error) {
    problem = messageOf(error).replace("error parsing regexp: ", "");
  }
  const advice = `Correct it, or put \\ before a character that stands for itself`;
  throw new Refusal("invalid", `"${pattern.slice(0, 80)}" is no usable regular expression (${problem}). ${advice}.`);
}

/** The test that a `limit` stands for: it may match anywhere, unless it is anchored. */
export function limitTest(limit: string | undefined): (text: string) => boolean {
  if (!limit) return () => true;
  const expression = compile(limit);
  return (text) => expression.matcher(text).find();
}

/** For a name in a GET's path: the item of exactly that name, or else those that it matches whole as an expression. */
export function named<Item>(items: readonly Item[], name: string, nameOf: (item: Item) => string): Item[] {
  const exact = items.filter((item) => nameOf(item) === name);
  if (exact.length > 0) return exact;
  try {
    const expression = compile(name);
    return items.filter((item) => expression.matches(nameOf(item)));
  } catch {
    // It is a name then, and nothing has it.
    return [];
  }
}

/** PVC answers 404 for a list with nothing in it. */
export function nonEmpty<Item>(items: Item[], message: string): Item[] {
  if (items.length === 0) throw new Refusal("missing", message);
  return items;
}

/** By code unit, as PVC sorts: the order does not depend on the locale. */
export function sortedBy<Item>(items: readonly Item[], keyOf: (item: Item) => string | number): Item[] {
  return items.toSorted((a, b) => keyOf(a) < keyOf(b) ? -1 : keyOf(a) > keyOf(b) ? 1 : 0);
}

/** The provisioner's `limit`: `%` and `_` as in SQL's LIKE. It may match anywhere, unless `^` or `$` anchors it. */
export function likeTest(limit: string | undefined): (text: string) => boolean {
  const translate = (token: string, index: number): string => {
    const isAnchor = token === "^" ? index === 0 : token === "$" && index + 1 === limit?.length;
    return isAnchor ? token : token === "%" ? ".*" : token === "_" ? "." : RE2JS.quote(token.replace(/^\\(?=.)/su, ""));
  };
  return limitTest(limit?.replaceAll(/\\.|./gsu, translate));
}
