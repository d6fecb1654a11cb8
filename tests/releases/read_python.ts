/** Asks Python what provisioning scripts and health plugins are offered. */

import { execFileSync } from "node:child_process";
import { readFileSync } from "node:fs";
import { fileURLToPath } from "node:url";
import { add, type Table } from "./surface.ts";

const PROBE = fileURLToPath(new URL("python_names.py", import.meta.url));

const python = (args: string[], input = "") =>
  JSON.parse(execFileSync("python3", ["-B", ...args], { input }).toString());

/** `host` is a copy of `src/host/`. */
export function readPython(host: string): Table {
  const text = (path: string): string => readFileSync(path, "utf8");
  const start = {
    path: PROBE,
    source: text(PROBE),
    name: "names",
    config: { node_hostname: "hv1" },
    common: text(`${host}/script/python/daemon_lib/common.py`),
  };
  const { data, error } = python([`${host}/checks/plugin_host.py`], `${JSON.stringify(start)}\n"primary"\n`);
  if (error) throw new Error(`The plugin that lists the names has failed: ${error}`);

  const table: Table = new Map();
  const names: Record<string, string[]> = { ...python([PROBE, `${host}/script/python`]), ...data };
  for (const [subject, words] of Object.entries(names)) add(table, subject, words);
  // A module is there for a script only if the executable unpacks it.
  const unpacked = text(`${host}/script/python_files.ts`).matchAll(/^ +"(\w+\/[a-zA-Z]\w*)\.py":/gm);
  add(table, "script modules", Array.from(unpacked, ([, path]) => path!.replace("/", ".")));
  return table;
}
