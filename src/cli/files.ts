/** The files that commands read and write. `-` is the standard stream. */

import { messageOf, Refusal } from "../model/refusal.ts";
import { decodeText } from "../model/text/decode.ts";
import type { Terminal } from "./terminal.ts";

/** The part of `Cli` that stands for the standard streams. */
interface Streams {
  terminal: Terminal;
  write(text: string): void;
}

export function fileProblem(action: string, path: string, error: unknown): Refusal {
  return new Refusal("invalid", `Cannot ${action} ${path}: ${messageOf(error).replace(/ \(os error \d+\).*/s, "")}.`);
}

export async function readTextAt(path: string): Promise<string> {
  const bytes = await Deno.readFile(path).catch((error) => Promise.reject(fileProblem("read", path, error)));
  return decodeText(bytes, path);
}

export async function readTextFile({ terminal }: Streams, path: string): Promise<string> {
  return path === "-" ? decodeText(await terminal.readInput(), "The standard input") : await readTextAt(path);
}

export async function writeTextFile(cli: Streams, path: string, text: string): Promise<void> {
  if (path === "-") return cli.write(text);
  await Deno.writeTextFile(path, text).catch((error) => Promise.reject(fileProblem("write", path, error)));
}

async function replacePrivately(path: string, text: string): Promise<void> {
  const found = await Deno.stat(path).catch(() => undefined);
  if (found && !found.isFile) return await Deno.writeTextFile(path, text);
  const target = found ? await Deno.realPath(path) : path;
  const part = `${target}.${crypto.randomUUID()}.part`;
  try {
    await Deno.writeTextFile(part, text, { mode: 0o600, createNew: true });
    using file = await Deno.open(part);
    await file.sync();
    await Deno.rename(part, target);
  } finally {
    await Deno.remove(part).catch(() => {});
  }
}

/** Only its owner can read it, and a full disk does not ruin the one before it. */
export async function writeSecretFile(cli: Streams, path: string, text: string): Promise<void> {
  if (path === "-") return cli.write(text);
  await replacePrivately(path, text).catch((error) => Promise.reject(fileProblem("write", path, error)));
}
