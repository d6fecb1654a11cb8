/** Rules for the names that users choose. */

import { Refusal } from "../refusal.ts";

const MAX_NAME_BYTES = 200;

/** A name may hold anything that is safe in a file name and on one line of a terminal. `what` is, say, "VM name". */
export function checkName(name: string, what: string): string {
  let problem: string | undefined;
  if (name === "") problem = "it is empty";
  else if (name !== name.trim()) problem = "it starts or ends with a space";
  else if (/[/\p{Cc}\p{Cs}]/u.test(name)) problem = "it holds a slash or a control character";
  else if (name === "." || name === "..") problem = "it is only dots";
  else if (new TextEncoder().encode(name).length > MAX_NAME_BYTES) {
    problem = `it is longer than ${MAX_NAME_BYTES} bytes`;
  }
  if (problem) throw new Refusal("invalid", `${JSON.stringify(name)} cannot be a ${what}: ${problem}. Choose another.`);
  return name;
}

export const PLAIN_NAME_RULE = `only letters, digits, ".", "_" and "-", and no "-" at the start`;

/** Whether a shell, a template and a program that takes options all read it as one word of text. */
export function isPlainName(name: string): boolean {
  return /^(?!-)[\p{L}\p{M}\p{Nd}._-]+$/u.test(name);
}

/** A UUID in its usual form, from any spelling that libvirt reads. Undefined if the text is not one. */
export function canonicalUuid(text: string): string | undefined {
  const digits = text.replaceAll(/[-\s]/g, "").toLowerCase();
  return /^[0-9a-f]{32}$/.test(digits) ? digits.replace(/^(.{8})(.{4})(.{4})(.{4})/, "$1-$2-$3-$4-") : undefined;
}
