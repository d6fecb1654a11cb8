/** Makes files on a host match what is wanted, and notes which services must restart to read them. */

import { Buffer } from "node:buffer";
import { createHash } from "node:crypto";
import { type Remote, run, script } from "./remote.ts";

export interface HostFile {
  path: string;
  content: string | Uint8Array;
  /** Octal, as `stat` prints it. The default is 644. */
  mode?: string;
  /** `user:group`. The default is root's. */
  owner?: string;
  /** The units that read it when they start. */
  restarts?: readonly string[];
  /** Lines that a running unit has no need to read again. */
  readAtStartOnly?: RegExp;
  /** A package or the admin had a file here first: keep that one beside ours. */
  keepOriginal?: boolean;
}

/** A file here names a unit that still runs on old files. It outlives an interrupted run. */
export const STALE_DIRECTORY = "/var/lib/pvc/bootstrap/stale";

const ROOT = "root:root";

const DESCRIBE = `
found=()
for path; do if [ -f "$path" ]; then found+=("$path"); fi; done
[ \${#found[@]} -gt 0 ] || exit 0
stat -Lc '%a %U:%G %n' "\${found[@]}"
openssl sha256 -r "\${found[@]}"`;

// Six arguments describe each file, and the contents follow each other on standard input. Nothing is replaced until
// all of it has arrived and is on disk, and then by a rename, so that a reader never sees half a file.
const WRITE = `
stale=$1; shift
umask 077
[ -d "$stale" ] || install -d "$stale"
paths=() units=()
trap 'rm -f "\${paths[@]/%/.pvc-new}"' EXIT
while [ $# -gt 0 ]; do
  path=$1 bytes=$2 mode=$3 owner=$4 keep=$5
  if [ -L "$path" ]; then path=$(realpath -m "$path"); fi
  [ -d "\${path%/*}" ] || install -d "\${path%/*}"
  paths+=("$path") units+=($6)
  head -c "$bytes" >"$path.pvc-new"
  [ "$owner" = root:root ] || chown "$owner" "$path.pvc-new"
  [ "$mode" = 600 ] || chmod "$mode" "$path.pvc-new"
  if [ "$keep" = true ] && [ ! -e "$path.before-pvc" ]; then
    if [ -e "$path" ]; then cp -p "$path" "$path.before-pvc"; else : >"$path.before-pvc"; fi
  fi
  shift 6
done
read -r end && [ "$end" = end ] || { echo "the files did not arrive whole" >&2; exit 1; }
umask 022
for unit in "\${units[@]}"; do : >"$stale/$unit"; done
sync "$stale" "\${paths[@]/%/.pvc-new}"
for path in "\${paths[@]}"; do mv "$path.pvc-new" "$path"; done
sync "\${paths[@]%/*}"`;

const digests = new WeakMap<HostFile, string>();

function digestOf(file: HostFile): string {
  const digest = digests.get(file) ?? createHash("sha256").update(file.content).digest("hex");
  digests.set(file, digest);
  return digest;
}

export async function writeFiles(remote: Remote, files: readonly HostFile[]): Promise<void> {
  const values = files.flatMap(({ path, content, mode = "644", owner = ROOT, keepOriginal, restarts }) =>
    [path, Buffer.byteLength(content), mode, owner, keepOriginal, restarts?.join(" ") ?? ""].map(String)
  );
  const parts = [...files.map(({ content }) => content), "end\n"];
  const input = Buffer.concat(parts.map((part) => typeof part === "string" ? Buffer.from(part) : part));
  await run(remote, script(WRITE, STALE_DIRECTORY, ...values), { input, timeoutMs: 900_000 });
}

/** The file with no restarts, if it differs only in lines that call for none. */
async function sparing(remote: Remote, file: HostFile): Promise<HostFile> {
  const { path, content, readAtStartOnly: pattern } = file;
  if (!pattern || typeof content !== "string") return file;
  const { code, stdout } = await remote.attempt(["cat", path]);
  return code === 0 && stdout.replace(pattern, "") === content.replace(pattern, "") ? { ...file, restarts: [] } : file;
}

/** Writes the files that differ, and returns their paths. */
export async function syncFiles(remote: Remote, files: readonly HostFile[]): Promise<string[]> {
  const found = new Set((await run(remote, script(DESCRIBE, ...files.map(({ path }) => path)))).split("\n"));
  const differing = files.filter((file) =>
    !found.has(`${file.mode ?? "644"} ${file.owner ?? ROOT} ${file.path}`) ||
    !found.has(`${digestOf(file)} *${file.path}`)
  );
  if (differing.length > 0) await writeFiles(remote, await Promise.all(differing.map((file) => sparing(remote, file))));
  return differing.map(({ path }) => path);
}

export const GENERATED = "# Written by pvc cluster bootstrap. Change the cluster file: the next run undoes edits here.";

/** The text of a configuration file whose comments start with `#`. */
export function configText(lines: readonly string[]): string {
  return [GENERATED, ...lines, ""].join("\n");
}

/** Adds settings to a unit that another package owns. */
export function dropIn(unit: string, lines: readonly string[], restarts: readonly string[]): HostFile {
  return { path: `/etc/systemd/system/${unit}.d/pvc.conf`, content: configText(lines), restarts };
}

/** Makes a service wait for the system networks, and come back however often it dies. */
export const ALWAYS_RESTART = [
  "[Unit]",
  "Wants=pvc-network.service",
  "After=pvc-network.service",
  "StartLimitIntervalSec=0",
  "[Service]",
  "Restart=always",
];
