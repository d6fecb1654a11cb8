/** `pvc.json`, the user's stored connections. PVC's own CLI reads and writes the same file. */

import { CONFIG_PATH } from "../../host/config_path.ts";
import { messageOf, Refusal } from "../../model/refusal.ts";
import { decodeText } from "../../model/text/decode.ts";
import { fileProblem } from "../files.ts";
import type { Terminal } from "../terminal.ts";

export interface RemoteConnection {
  description?: string;
  host: string;
  port: number;
  scheme: string;
  api_key?: string | null;
  /** The CA, in PEM form, that alone is trusted for this cluster. */
  ca_certificate?: string;
}

/** One with `cfgfile` takes its address and key from that `pvc.conf`. */
export type StoredConnection = RemoteConnection | { cfgfile: string };

export type Connections = Map<string, StoredConnection>;

export function noSuchConnection(name: string): Refusal {
  return new Refusal("missing", `There is no connection "${name}". "pvc connection list" shows them.`);
}

function directoryOf({ env }: Terminal): string {
  const home = env("HOME");
  return env("PVC_CLIENT_DIR") ?? (home ? `${home}/.config/pvc` : "/tmp/pvc");
}

/** Anyone can make a directory in /tmp, and with it choose where this user's requests and keys go. */
async function checkOwner(directory: string): Promise<void> {
  const found = directory === "/tmp/pvc" ? await Deno.lstat(directory).catch(() => undefined) : undefined;
  if (!found || found.uid === Deno.uid()) return;
  throw new Refusal("invalid", `${directory} belongs to another user. Set HOME or PVC_CLIENT_DIR.`);
}

function isConnection(value: unknown): value is StoredConnection {
  const { cfgfile, host, port, scheme } = Object(value);
  return typeof cfgfile === "string" || (typeof host === "string" && Number(port) > 0 && /^https?$/.test(scheme));
}

/** An older CLI's file serves until the first change is written. */
async function readStore(directory: string): Promise<{ path: string; bytes?: Uint8Array }> {
  for (const path of [`${directory}/pvc.json`, `${directory}/pvc-cli.json`]) {
    try {
      return { path, bytes: await Deno.readFile(path) };
    } catch (error) {
      if (!(error instanceof Deno.errors.NotFound)) throw fileProblem("read", path, error);
    }
  }
  return { path: `${directory}/pvc.json` };
}

export async function readConnections(terminal: Terminal): Promise<Connections> {
  await checkOwner(directoryOf(terminal));
  const { path, bytes } = await readStore(directoryOf(terminal));
  const connections: Connections = new Map([["local", { cfgfile: CONFIG_PATH }]]);
  const text = bytes ? decodeText(bytes, path).trim() : "";
  let stored: unknown;
  try {
    stored = JSON.parse(text || "{}");
  } catch (error) {
    // The parser's own message can quote the file, keys included.
    const place = /line \d+/.exec(messageOf(error))?.[0];
    throw new Refusal("invalid", `${path} is not valid JSON${place ? ` at ${place}` : ""}. Correct it, or delete it.`);
  }
  for (const [name, value] of Object.entries(Object(stored))) {
    if (!isConnection(value)) {
      throw new Refusal("invalid", `${path}: "${name}" needs a host, a port and a scheme. Correct it, or delete it.`);
    }
    connections.set(name, value);
  }
  return connections;
}

function withSortedKeys(_key: string, value: unknown): unknown {
  if (typeof value !== "object" || value === null || Array.isArray(value)) return value;
  return Object.fromEntries(Object.entries(value).sort(([a], [b]) => a < b ? -1 : 1));
}

/** Changes the store under a lock, and replaces the file whole, so that no key is ever lost. */
export async function changeConnections(terminal: Terminal, change: (connections: Connections) => void): Promise<void> {
  const directory = directoryOf(terminal);
  const permissions = terminal.env("PVC_CLIENT_DB_PERMS") ?? "600";
  if (!/^0?[0-7]{3}$/.test(permissions)) {
    throw new Refusal("invalid", `PVC_CLIENT_DB_PERMS is "${permissions}". Give an octal mode, such as 600.`);
  }
  try {
    await Deno.mkdir(directory, { recursive: true });
    using lock = await Deno.open(directory);
    await lock.lock(true);
    const connections = await readConnections(terminal);
    change(connections);
    const path = await Deno.realPath(`${directory}/pvc.json`).catch(() => `${directory}/pvc.json`);
    const text = `${JSON.stringify(Object.fromEntries(connections), withSortedKeys, 4)}\n`;
    await Deno.writeTextFile(`${path}.new`, text, { mode: parseInt(permissions, 8) });
    await Deno.rename(`${path}.new`, path);
  } catch (error) {
    throw error instanceof Refusal ? error : fileProblem("write", `${directory}/pvc.json`, error);
  }
}
