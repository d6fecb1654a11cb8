/** Finds broken user data when it is stored. In a guest, cloud-init would only skip it. */

import { isMap, parseDocument } from "yaml";
import { findNoBreakSpace, NO_BREAK_SPACE } from "../text/no_break_space.ts";
import { Refusal } from "../refusal.ts";

/** `what` names the document in errors. */
export function checkCloudYaml(text: string, what: string): void {
  // As lenient as cloud-init's own parser.
  const document = parseDocument(text, { version: "1.1", uniqueKeys: false, strict: false });
  const pasted = findNoBreakSpace(text, document);
  if (pasted !== undefined) {
    throw new Refusal("invalid", `${what}, line ${text.slice(0, pasted).split("\n").length}: ${NO_BREAK_SPACE}`);
  }
  const { errors: [error], contents } = document;
  if (!error && (isMap(contents) || (contents?.toJSON() ?? null) === null)) return;
  // The rest of the message quotes the text, which may hold passwords.
  const problem = error?.message.split("\n")[0]?.replace(/:$/, "") ?? `it is not a list of "key: value"`;
  throw new Refusal("invalid", `${what} is not valid YAML, so cloud-init would skip it: ${problem}. Correct it.`);
}

/** Only a `#cloud-config` document is judged. Scripts, multipart messages and templates pass as they are. */
export function checkCloudConfig(text: string): void {
  const above = /^\s*(```\w*)\s+#cloud-config\s/.exec(text)?.[1];
  if (above) {
    throw new Refusal(
      "invalid",
      `cloud-init would skip this user data: "#cloud-config" must come first. Remove "${above}".`,
    );
  }
  if (/^\s*#cloud-config[ \t]*\n/.test(text)) checkCloudYaml(text, "The user data");
}

/** cloud-init tells the kind by the very first characters, and editors and linters put blanks or `---` before them. */
export function withKindFirst(text: string): string {
  return text.replace(/^\s*---\s+(?=#cloud-config\s)|^\s+(?=#|Content-Type:|$)/i, "");
}
