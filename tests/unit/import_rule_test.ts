/** The layers of docs/architecture.md: an import points down the list, never up. */

import assert from "node:assert/strict";
import { readdirSync, readFileSync } from "node:fs";
import { dirname, join } from "node:path";
import { fileURLToPath } from "node:url";

const SOURCE = fileURLToPath(new URL("../../src", import.meta.url));
const LAYERS = [
  "cli",
  "web",
  "lab",
  "deploy",
  "roles",
  "cluster",
  "store",
  "host",
  "ffi",
  "policy",
  "protocol",
  "model",
];
const CLIENTS = ["cli", "web"];
/** What a client reaches over HTTP alone.  */
const SERVER_SIDE = ["roles", "cluster", "store", "ffi"];
const PURE = ["policy", "protocol", "model"];
/** Schemas need zod, which would slow the CLI's start and swell the web UI. A client names only their types. */
const SCHEMAS = /^protocol\/(specs|replies)\//;
const IMPORT = /^(?:import|export)\s+(type\s)?(?:[^;"]*?from\s+)?"([^"]+)"|\bimport\(\s*"([^"]+)"/gm;

function violations(file: string, text: string): string[] {
  // Files at the top of src/ are above every layer.
  if (!file.includes("/")) return [];
  const layer = file.split("/")[0]!;
  if (!LAYERS.includes(layer)) return [`${file} is in no layer`];
  return [...text.matchAll(IMPORT)].flatMap(([, typeOnly, fixed, lazy]) => {
    const specifier = (fixed ?? lazy)!;
    const complaint = [`${file} imports ${specifier}`];
    if (!specifier.startsWith(".")) {
      return PURE.includes(layer) && /^node:(fs|net|tls|http|child_process|os|timers)/.test(specifier) ? complaint : [];
    }
    const target = join(dirname(file), specifier);
    if (target.startsWith("../debian/")) return [];
    const targetLayer = target.split("/")[0]!;
    if (LAYERS.indexOf(targetLayer) < LAYERS.indexOf(layer)) return complaint;
    const isBarred = SERVER_SIDE.includes(targetLayer) || (SCHEMAS.test(target) && !typeOnly);
    return CLIENTS.includes(layer) && isBarred ? complaint : [];
  });
}

/** Imports of types count, and so do those that are made on demand. */
function cycles(sources: Map<string, string>): string[] {
  const found: string[] = [];
  const seen = new Set<string>();
  function visit(file: string, trail: string[]): void {
    if (trail.includes(file)) return void found.push([...trail.slice(trail.indexOf(file)), file].join(" -> "));
    if (seen.has(file)) return;
    seen.add(file);
    for (const [, , fixed, lazy] of (sources.get(file) ?? "").matchAll(IMPORT)) {
      const specifier = (fixed ?? lazy)!;
      if (specifier.startsWith(".")) visit(join(dirname(file), specifier), [...trail, file]);
    }
  }
  for (const file of sources.keys()) visit(file, []);
  return found;
}

const IO_MODULE = /^(node:)?(fs|net|tls|dgram|dns|https?|http2|child_process)(\/|$)/;
/** `store.fetch` is a method of ours. */
const IO_GLOBAL = /\bDeno\s*[.[]|=\s*Deno\b|(?<![\w.])(globalThis\.)?fetch\b(?!:)|\bnew WebSocket\b/g;

function directIo(text: string): string[] {
  const code = text.replaceAll(/^\s*(\/\/|\/?\*).*$/gm, "");
  const modules = Array.from(code.matchAll(IMPORT), ([, , fixed, lazy]) => (fixed ?? lazy)!);
  return [...modules.filter((specifier) => IO_MODULE.test(specifier)), ...code.match(IO_GLOBAL) ?? []];
}

const SOURCES = new Map(
  readdirSync(SOURCE, { recursive: true, encoding: "utf8" }).filter((file) => /\.tsx?$/.test(file))
    .map((file) => [file, readFileSync(join(SOURCE, file), "utf8")]),
);

Deno.test("every import in src/ points down the layers", () => {
  assert.ok(SOURCES.has("main.ts"));
  assert.deepEqual([...SOURCES].flatMap(([file, text]) => violations(file, text)), []);
});

Deno.test("no file in src/ imports itself, however indirectly", () => {
  assert.deepEqual(cycles(SOURCES), []);
});

Deno.test("cluster/ reaches files, programs and the network only through host/ and store/", () => {
  const files = [...SOURCES].filter(([file]) => file.startsWith("cluster/"));
  assert.ok(files.length > 0);
  assert.deepEqual(files.flatMap(([file, text]) => directIo(text).map((use) => `${file} uses ${use}`)), []);
});

Deno.test("each kind of direct I/O is caught", () => {
  const direct = [
    "await Deno.readFile(path);",
    "const { Command } = Deno;",
    "await fetch(url);",
    "urls.map(globalThis.fetch);",
    "new WebSocket(url);",
    'import { readFile } from "node:fs/promises";',
    'import {\n  connect,\n} from "node:net";',
    'const { request } = await import("node:https");',
    'export { spawn } from "node:child_process";',
  ];
  for (const text of direct) assert.equal(directIo(text).length, 1, text);
  const indirect = 'import { join } from "node:path";\n// It cannot fetch that.\nawait store.fetch(CONSOLES, uuid);';
  assert.deepEqual(directIo(indirect), []);
});

Deno.test("a cycle is caught, even through a type or an import on demand", () => {
  const sources = new Map([
    ["cli/a.ts", 'import { b } from "./x/b.ts";\nimport { c } from "./c.ts";'],
    ["cli/x/b.ts", 'const c = await import("../c.ts");'],
    ["cli/c.ts", ""],
  ]);
  assert.deepEqual(cycles(sources), []);
  sources.set("cli/c.ts", 'import type { A } from "./a.ts";');
  assert.deepEqual(cycles(sources), ["cli/a.ts -> cli/x/b.ts -> cli/c.ts -> cli/a.ts"]);
});

Deno.test("the import rule catches each way of breaking it", () => {
  const broken = [
    ["model/a.ts", 'import { b } from "../host/b.ts";'],
    ["host/x/a.ts", 'import type {\n  B,\n} from "../../store/b.ts";'],
    ["store/a.ts", 'export * from "../cluster/b.ts";'],
    ["roles/a.ts", 'const b = await import("../lab/b.ts");'],
    ["host/a.ts", 'import "../main.ts";'],
    ["host/a.ts", 'import { twin } from "../../tests/twin.ts";'],
    ["cli/a.ts", 'import { b } from "../store/b.ts";'],
    ["policy/a.ts", 'import { readFileSync } from "node:fs";'],
    ["cli/a.ts", 'import type { B } from "../roles/api/b.ts";'],
    ["web/a.tsx", 'import type { B } from "../cluster/b.ts";'],
    ["web/a.tsx", 'import type { B } from "../ffi/b.ts";'],
    ["cli/a.ts", 'import { b } from "../protocol/specs/b.ts";'],
    ["web/a.tsx", 'import { type B, b } from "../protocol/replies/b.ts";'],
    ["protocol/a.ts", 'import type { B } from "../policy/b.ts";'],
    ["protocol/a.ts", 'import { request } from "node:http";'],
    ["model/a.ts", 'import type { B } from "../protocol/b.ts";'],
    ["misc/a.ts", ""],
  ] as const;
  for (const [file, text] of broken) assert.equal(violations(file, text).length, 1, `${file}: ${text}`);
  assert.deepEqual(violations("cli/a.ts", 'import type { B } from "../protocol/replies/b.ts";'), []);
});
