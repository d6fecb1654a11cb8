/** YAML that is copied from a web page has no-break spaces, which look like spaces and which YAML takes for letters. */

import { type Document, visit } from "yaml";

export const NO_BREAK_SPACE = "this is a no-break space. Type a plain space instead.";

/** The offset of one that stands where YAML needs a space. Those in values are the author's business. */
export function findNoBreakSpace(text: string, document: Document): number | undefined {
  let offset = document.errors.length > 0 ? text.search(/(?<=^ *-?|:)\u00a0/m) : -1;
  if (offset >= 0) return offset;
  // It may even be valid YAML: a key that starts with one has ended its section, and `-` or `key:` before one is text.
  visit(document, {
    Scalar(place, node) {
      const isMisread = place === "key" ? /^-?\u00a0/ : /^(\u00a0\s*-\s|(-|\w+:)\u00a0)/;
      if (node.type !== "PLAIN" || !isMisread.test(node.source ?? "")) return;
      offset = text.indexOf("\u00a0", node.range?.[0]);
      return visit.BREAK;
    },
  });
  return offset < 0 ? undefined : offset;
}
