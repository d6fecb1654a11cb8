/** Reads public SSH keys as OpenSSH and PuTTY save them. A mangled key would lock its owner out of the new VM. */

import { Buffer } from "node:buffer";
import { Refusal } from "../refusal.ts";
import { cleanText } from "../text/decode.ts";

/** RFC 4716, which PuTTY and commercial clients write. */
const BLOCK = /^[ \t]*---- BEGIN SSH2 PUBLIC KEY ----[ \t]*\n([^]*?)^[ \t]*---- END SSH2 PUBLIC KEY ----/gm;
const KEY = /(?:^|\s)((?:sk-)?(?:ssh|ecdsa)-[\w.@-]+)\s+([A-Za-z0-9+/]+=*)(?:\s|$)/;

/** A key is a row of fields, each with its length before it, and the first is its type. Undefined if it is not whole. */
function typeOf(base64: string): string | undefined {
  const blob = Buffer.from(base64, "base64");
  const type = blob.length > 4 ? blob.toString("latin1", 4, 4 + blob.readUInt32BE(0)) : "";
  // A certificate also has fields of a fixed size.
  if (type.includes("-cert-")) return type;
  let [offset, fields] = [0, 0];
  for (; offset + 4 <= blob.length; fields++) offset += 4 + blob.readUInt32BE(offset);
  return offset === blob.length && fields >= (type === "ssh-ed25519" ? 2 : 3) ? type : undefined;
}

/** As one line of OpenSSH's, with blank lines after it so that later lines keep their numbers. */
function unwrapped(block: string, body: string): string {
  const lines = body.replaceAll("\\\n", "").split("\n").map((line) => line.trim());
  const base64 = lines.filter((line) => !line.includes(":")).join("");
  const comment = lines.map((line) => /^Comment:\s*"?(.*?)"?$/i.exec(line)?.[1]).find(Boolean) ?? "";
  return `${typeOf(base64)} ${base64} ${comment}${block.replaceAll(/[^\n]/g, "")}`;
}

/** One line for each key, as `authorized_keys` takes it. `source` names the file in errors. */
export function parseSshKeys(text: string, source: string): string[] {
  if (/PRIVATE KEY|^PuTTY-User-Key-File/m.test(text)) {
    throw new Refusal("invalid", `${source} is a private key. Give the public one, whose name ends in .pub.`);
  }
  const keys = cleanText(text).replaceAll(BLOCK, unwrapped).split("\n").flatMap((written, index) => {
    const line = written.replaceAll(/\s+/g, " ").trim();
    if (line === "" || line.startsWith("#")) return [];
    const [, type, base64 = ""] = KEY.exec(line) ?? [];
    if (type !== undefined && typeOf(base64) === type && !/\p{Cc}/u.test(line)) return [line];
    const advice = `Give each on one line, as in "ssh-ed25519 AAAA… comment".`;
    throw new Refusal("invalid", `${source}, line ${index + 1}: this is not a whole public SSH key. ${advice}`);
  });
  if (keys.length === 0) throw new Refusal("invalid", `${source} holds no key. Give a file such as id_ed25519.pub.`);
  return keys;
}
