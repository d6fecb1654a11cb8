/** Looks at JSON before it is parsed. Parsing megabytes of brackets or commas would hold up every other request. */

import { Refusal } from "../../../model/refusal.ts";

/** Far more than any document of ours or of PVC has. */
const MAX_DOCUMENT_DEPTH = 64;

const [QUOTE, BACKSLASH, COMMA] = [0x22, 0x5c, 0x2c];
const [OPEN_LIST, CLOSE_LIST, OPEN_OBJECT, CLOSE_OBJECT] = [0x5b, 0x5d, 0x7b, 0x7d];

/** Names the first limit that `text` passes. `maxValues` counts every value that is not a list or an object. */
export function excessIn(text: string, maxDepth: number, maxValues = Infinity): "depth" | "values" | undefined {
  let [depth, valueCount, isInString] = [0, 1, false];
  for (let index = 0; index < text.length; index++) {
    const code = text.charCodeAt(index);
    if (code === QUOTE) isInString = !isInString;
    else if (isInString) index += code === BACKSLASH ? 1 : 0;
    else if (code === CLOSE_LIST || code === CLOSE_OBJECT) depth--;
    else if ((code === OPEN_LIST || code === OPEN_OBJECT) && ++depth > maxDepth) return "depth";
    else if (code === COMMA && ++valueCount > maxValues) return "values";
  }
  return undefined;
}

/** For a whole document, such as a backup. `what` begins a sentence. */
export function checkDepth(text: string, what: string): void {
  if (!excessIn(text, MAX_DOCUMENT_DEPTH)) return;
  throw new Refusal(
    "invalid",
    `${what} is nested more than ${MAX_DOCUMENT_DEPTH} levels deep. Check that it is the right file.`,
  );
}
