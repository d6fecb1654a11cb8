/** How far apart two spellings are. */

import { distance } from "fastest-levenshtein";

/** The number of slips that turn one word into the other. Case is none, and two swapped letters are one. */
export function slipsBetween(typed: string, known: string): number {
  const [a, b] = [typed.toLowerCase(), known.toLowerCase()];
  const edits = distance(a, b);
  const sorted = (text: string): string => [...text].sort().join("");
  return edits === 2 && sorted(a) === sorted(b) ? 1 : edits;
}
