/** Holds the README and the pages under docs/ to the product: their commands, routes, settings, paths and links. */

import { CommanderError } from "@commander-js/extra-typings";
import assert from "node:assert/strict";
import { existsSync, readdirSync, readFileSync } from "node:fs";
import { dirname, join } from "node:path";
import { fileURLToPath } from "node:url";
import { split } from "shlex";
import { parse, stringify } from "yaml";
import { Cli } from "../../src/cli/cli.ts";
import type { Group } from "../../src/cli/command.ts";
import { GROUPS } from "../../src/cli/groups.ts";
import { buildProgram } from "../../src/cli/main.ts";
import { clusterFileSchema } from "../../src/model/config/cluster_file.ts";
import { configSchema, parseConfig } from "../../src/model/config/config.ts";
import { parseYamlFile } from "../../src/model/text/yaml_file.ts";
import { ROUTES } from "../../src/roles/api/routes/all.ts";
import { OPERATIONS } from "../tables/operations.ts";
import { twinConfig } from "../twins/config.ts";
import { testTerminal } from "./cli/cli_rig.ts";

const ROOT = fileURLToPath(new URL("../..", import.meta.url));
const read = (path: string): string => readFileSync(join(ROOT, path), "utf8");
const PAGES = ["README.md", ...readdirSync(join(ROOT, "docs")).map((name) => `docs/${name}`)]
  .filter((path) => path.endsWith(".md"));

const FENCE = /^ *```(\w*)\n(.*?)^ *```/gms;
const proseOf = (page: string): string => read(page).replaceAll(FENCE, "");
const captured = (text: string, pattern: RegExp): string[] => Array.from(text.matchAll(pattern), ([, part]) => part!);

/** The words after each `pvc` in a line of shell, up to a comment, a pipe, a redirection or the next command. */
function commandsIn(line: string): string[][] {
  const words = split(line.replace(/(^|\s)# .*/, "").replace(/^.*[$<]\((pvc [^)]*)\).*/, "$1").replaceAll("; ", " ; "));
  return words.flatMap((word, index) => {
    if (word !== "pvc") return [];
    const rest = words.slice(index + 1);
    const end = rest.findIndex((next) => /^([;|<>]|&&|>>)$/.test(next));
    return [end < 0 ? rest : rest.slice(0, end)];
  });
}

/** Text names a command in short, as in `pvc lab power HOST off|on [--bmc-too]`. This gives each of its forms. */
function formsOf(mention: string): string[][] {
  return commandsIn(mention.replaceAll(/[[\]…]|\\(?=\|)/g, ""))[0]!.reduce<string[][]>(
    (forms, word) => forms.flatMap((form) => word.split("|").map((choice) => [...form, choice])),
    [[]],
  );
}

/** Nothing is run. */
function disarm(command: Group): void {
  command.action(() => {}).commands.forEach(disarm);
}

const program = await buildProgram(new Cli(testTerminal().terminal), Object.keys(GROUPS));
disarm(program);

/** What systemd and the build run is not among the CLI's commands. */
const ROLES = captured(read("src/main.ts"), /^ {2}"([a-z -]+)": /gm);
const LEFT_OUT = /missingArgument|missingMandatoryOptionValue|optionMissingArgument/;

/** A mention may leave out what is required, and may have a word in capitals for a value. */
function problemWith(words: string[], isMention = false): string | undefined {
  if (ROLES.includes(words.join(" "))) return undefined;
  try {
    program.parse(words, { from: "user" });
  } catch (error) {
    if (!(error instanceof CommanderError)) throw error;
    const isPlaceholder = error.code === "commander.invalidArgument" && /'[A-Z]+' is invalid/.test(error.message);
    if (error.exitCode === 0 || (isMention && (LEFT_OUT.test(error.code) || isPlaceholder))) return undefined;
    return `pvc ${words.join(" ")}: ${error.message}`;
  }
}

Deno.test("every command line in the docs is one that the CLI takes", () => {
  const lines = PAGES.flatMap((page) =>
    [...read(page).matchAll(FENCE)].filter(([, language]) => language === "sh")
      .flatMap(([, , block]) => block!.replaceAll("\\\n", " ").split("\n"))
      .filter((line) => /\bpvc /.test(line)).flatMap(commandsIn).map((words) => ({ page, words }))
  );
  assert.ok(lines.length > 200);
  assert.deepEqual(lines.flatMap(({ page, words }) => problemWith(words)?.replace(/^/, `${page}: `) ?? []), []);
});

Deno.test("every command and option that the docs or a message names exists", () => {
  const sources = readdirSync(join(ROOT, "src"), { recursive: true, encoding: "utf8" })
    .filter((file) => /\.tsx?$/.test(file) && !file.startsWith("cli/")).map((file) => `src/${file}`);
  const mentions = [
    ...PAGES.filter((page) => page !== "docs/cli.md").map((page) => ({
      place: page,
      found: captured(proseOf(page), /`(pvc\s[^`]+)`/g),
    })),
    ...sources.map((file) => ({
      place: file,
      found: captured(read(file).replaceAll(/\$\{[^}]*\}/g, "NAME"), /"(pvc [^"\n]+)"/g)
        .filter((text) => !/^pvc (provisioner )?(template )?NAME/.test(text)),
    })),
  ].flatMap(({ place, found }) => found.flatMap(formsOf).map((words) => ({ place, words })));
  assert.ok(mentions.length > 200);
  assert.deepEqual(
    mentions.flatMap(({ place, words }) => problemWith(words, true)?.replace(/^/, `${place}: `) ?? []),
    [],
  );
});

Deno.test("the check of commands finds a wrong word, option, choice and count of arguments", () => {
  for (const line of ["vm lsit", "vm list --nope", "vm list -f yaml", "vm start", "vm start a b"]) {
    assert.ok(problemWith(line.split(" ")), line);
  }
  assert.ok(problemWith(["vm", "start", "--nope"], true));
  assert.deepEqual(commandsIn("A=1 pvc vm dump a > f; pvc vm list  # pvc too"), [["vm", "dump", "a"], ["vm", "list"]]);
});

Deno.test("every route that the docs name exists", () => {
  const routes = ROUTES.map(({ method, path }) => new RegExp(`^${method} ${path.replaceAll(/{\w+}/g, "[^/]+")}$`, "i"));
  // That page lists the routes of earlier APIs too.
  const unknown = PAGES.filter((page) => page !== "docs/compatibility.md").flatMap((page) =>
    captured(proseOf(page), /`((?:GET|POST|PUT|PATCH|DELETE) \/[^`? ]*)/g)
      .filter((named) => !routes.some((route) => route.test(named.replace("/api/v1", ""))))
      .map((named) => `${page}: ${named}`)
  );
  assert.deepEqual(unknown, []);
});

Deno.test("the API's page names each route that PVC lacks", () => {
  const plain = (path: string): string => path.replaceAll(/{\w+}/g, "{}");
  const pvcs = new Set(OPERATIONS.map(({ method, path }) => `${method} ${plain(path)}`));
  const [, table = ""] = plain(read("docs/api.md")).split("## Beyond PVC");
  // A thing's own path goes with that of its list, and siblings share their beginning.
  const isNamed = (path: string): boolean =>
    [path, path.replace(/\/{}$/, ""), path.replace(/.*\//, "`/")].some((form) =>
      table.includes(`${form}\``) || table.includes(`${form}?`)
    );
  const added = ROUTES.map(({ method, path }) => [method.toUpperCase(), plain(path)] as const)
    .filter((route) => !pvcs.has(route.join(" ")));
  assert.ok(added.length > 20);
  assert.deepEqual(added.filter(([, path]) => !isNamed(path)), []);
});

Deno.test("every piece of pvc.conf or of the cluster file in the docs is valid, and has no unknown key", () => {
  const pieces = PAGES.flatMap((page) =>
    [...read(page).matchAll(FENCE)].filter(([, language]) => language === "yaml")
      .map(([, , block]) => ({ page, piece: parse(block!) }))
  ).filter(({ piece }) => !("scrape_configs" in piece));
  assert.ok(pieces.length > 5);
  const [config, clusterFile] = [twinConfig(["hv1"], ["hv1"]), parse(read("src/deploy/commands/example_cluster.yaml"))];
  for (const { page, piece } of pieces) {
    if (Object.keys(piece).every((key) => key in configSchema.shape)) {
      parseConfig(stringify({ ...config, ...piece }), page, assert.fail);
    } else parseYamlFile(stringify({ ...clusterFile, ...piece }), page, clusterFileSchema);
  }
});

Deno.test("every path of a source file in the docs leads to one", () => {
  const files = ["src", "tests", "scripts", "examples"].flatMap((folder) =>
    readdirSync(join(ROOT, folder), { recursive: true, encoding: "utf8" }).map((file) => `/${folder}/${file}`)
  );
  const missing = PAGES.flatMap((page) =>
    captured(proseOf(page), /`(\w+\/[\w/]+\.(?:tsx?|py))`/g)
      .filter((named) => !files.some((file) => file.endsWith(`/${named}`))).map((named) => `${page}: ${named}`)
  );
  assert.deepEqual(missing, []);
});

Deno.test("every link in the docs leads to a file, and to a heading in it", () => {
  const anchorsOf = (page: string): string[] =>
    captured(proseOf(page), /^#+ (.*)/gm).map((title) =>
      title.toLowerCase().replaceAll(/[^\w -]/g, "").replaceAll(" ", "-")
    );
  const broken = PAGES.flatMap((page) =>
    captured(proseOf(page), /\]\((?!https?:)([^)]+)\)/g).filter((link) => {
      const [file, anchor] = link.split("#");
      const target = file ? join(dirname(page), file) : page;
      return !existsSync(join(ROOT, target)) || (anchor !== undefined && !anchorsOf(target).includes(anchor));
    }).map((link) => `${page}: ${link}`)
  );
  assert.deepEqual(broken, []);
});

Deno.test("the README lists every page", () => {
  assert.deepEqual(PAGES.slice(1).filter((page) => !read("README.md").includes(`(${page})`)), []);
});
