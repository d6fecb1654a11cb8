/** PVC's `cluster backup`: a flat JSON object from ZooKeeper path to text, read here as the tree that it was. */

import { Refusal } from "../refusal.ts";
import { cleanText } from "../text/decode.ts";

/** That of PVC 1.0.3. Earlier ones only lack keys. */
const NEWEST_SCHEMA = 15;
/** PVC's formats count from 0, so neither program mistakes the other's backup for its own. */
export const FIRST_OWN_FORMAT = 100;

/** Not one of PVC's paths: `cluster import --save` puts the provisioner's catalogue here. */
export const CATALOGUE_PATH = "/provisioner";

export class Key {
  value = "";
  readonly children = new Map<string, Key>();

  constructor(readonly name: string) {}

  at(path: string): Key | undefined {
    return path.split("/").reduce<Key | undefined>((key, name) => key?.children.get(name), this);
  }

  /** In the order of their names. */
  list(path: string): Key[] {
    return [...this.at(path)?.children.values() ?? []].sort((one, other) => one.name < other.name ? -1 : 1);
  }

  /** Undefined for each of PVC's ways to say that a value is not set. */
  text(path: string): string | undefined {
    const value = this.at(path)?.value ?? "";
    return /^(|None|none)$/.test(value) ? undefined : value;
  }

  flag(path: string): boolean {
    return /^true$/i.test(this.text(path) ?? "");
  }

  words(path: string): string[] {
    return this.text(path)?.split(",").map((word) => word.trim()).filter(Boolean) ?? [];
  }

  number(path: string): number | undefined {
    const text = this.text(path);
    if (text === undefined || /^-?\d+(\.\d+)?$/.test(text)) return text === undefined ? undefined : Number(text);
    throw new Refusal("invalid", `Its ${path} is ${JSON.stringify(text.slice(0, 40))}. Give a number.`);
  }
}

function refuse(problem: string): never {
  throw new Refusal("invalid", `Cannot import this backup: ${problem}. Nothing was changed.`);
}

/** The paths of a backup that this release can read. */
export function pvcBackupPaths(text: string): Record<string, string> {
  let paths: unknown;
  try {
    paths = JSON.parse(cleanText(text));
    // The API's reply, saved as it came.
    if (typeof paths === "string") paths = JSON.parse(paths);
  } catch {
    // The parser's message could quote a secret.
    refuse(`it is not JSON, or has been cut short. Make it with PVC's "pvc cluster backup -f FILE"`);
  }
  const version = Object(paths)["/schema/version"];
  if (!/^\d+$/.test(version)) refuse(`it has no /schema/version. Make it with PVC's "pvc cluster backup -f FILE"`);
  if (version >= FIRST_OWN_FORMAT) refuse(`it is this program's own, and not PVC's. Use "pvc cluster restore"`);
  if (version > NEWEST_SCHEMA) {
    refuse(`it has PVC's schema ${version}, and this release reads up to ${NEWEST_SCHEMA}. Upgrade pvc`);
  }
  const odd = Object.entries(Object(paths)).find(([, value]) => typeof value !== "string" && value !== null);
  if (odd) refuse(`the value of ${odd[0].slice(0, 200)} is not text. Put it in quotation marks`);
  return Object(paths);
}

export function readPvcBackup(text: string): Key {
  const root = new Key("");
  for (const [path, value] of Object.entries(pvcBackupPaths(text))) {
    let key = root;
    for (const name of path.split("/").filter(Boolean)) {
      if (!key.children.has(name)) key.children.set(name, new Key(name));
      key = key.children.get(name)!;
    }
    key.value = value ?? "";
  }
  return root;
}
