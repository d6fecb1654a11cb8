import assert from "node:assert/strict";
import { readFileSync } from "node:fs";
import { deferNodeModules, hideLazyImports } from "../../../scripts/lazy_loading.ts";

const COMMANDER = "// ../npm/commander/15.1.0/lib/command.js\n";

const load = (code: string) => import(`data:text/javascript,${encodeURIComponent(code)}`);

Deno.test("what the build defers still works when it is used", async () => {
  const code = deferNodeModules(`${COMMANDER}import path2 from "node:path";
import { createRequire as make } from "node:module";
import { stripVTControlCharacters as stripVTControlCharacters2 } from "node:util";
export const require = make("file:///");
export const results = [path2.basename("a/b"), stripVTControlCharacters2("\\x1b[1mc"), require("node:path").sep];`);
  assert.doesNotMatch(code, /^import/m);
  const { results, require } = await load(code);
  assert.deepEqual(results, ["b", "c", "/"]);
  assert.throws(() => require("bufferutil"), /Cannot find module/);
});

Deno.test("the build leaves other imports alone, and refuses a new one in Commander", () => {
  const line = 'import { hostname } from "node:os";\nimport fs from "node:fs";\n';
  assert.equal(deferNodeModules(line), line);
  assert.throws(() => deferNodeModules(COMMANDER + line), /node:os/);
});

Deno.test("the lazy imports of the entry point and the CLI are hidden, and those of a daemon are not", () => {
  const code = 'import("./main-A1.js"); import("node:http"); import "./chunk-B2.js";';
  const hidden = 'import(String("./main-A1.js")); import("node:http"); import "./chunk-B2.js";';
  for (const mark of ["// src/main.ts\n", "// src/cli/groups.ts\n"]) {
    assert.equal(hideLazyImports(mark + code), mark + hidden);
  }
  const daemon = `// src/roles/api/server/app.ts\n${code}`;
  assert.equal(hideLazyImports(daemon), daemon);
});

Deno.test("no file that every command loads imports one of Node's modules", () => {
  const files = new Set(["main.ts", "cli/main.ts"].map((path) => import.meta.resolve(`../../../src/${path}`)));
  for (const file of files) {
    const text = readFileSync(new URL(file), "utf8");
    for (const [, specifier = ""] of text.matchAll(/^(?:import|export) (?!type )(?:[^;"]*from )?"([^"]+)"/gm)) {
      assert.doesNotMatch(specifier, /^node:/, `${file} slows every start: import() ${specifier} where it is used`);
      if (specifier.startsWith(".")) files.add(new URL(specifier, file).href);
    }
  }
  assert.ok([...files].some((file) => file.endsWith("/client/transport.ts")));
});
