/** Whatever a release has offered to other programs is still there. */

import assert from "node:assert/strict";
import { cpSync, readdirSync, readFileSync, writeFileSync } from "node:fs";
import { REPOSITORY } from "../releases/history.ts";
import { observe, SOURCE, surfaceOf } from "../releases/observe.ts";
import { readPython } from "../releases/read_python.ts";
import { readApi, readCommands, readConfig, readMetrics } from "../releases/readers.ts";
import { formatTable, losses, parseTable, type Table, TABLES } from "../releases/surface.ts";

const FOLDER = `${REPOSITORY}/tests/releases`;
const RELEASES = readdirSync(FOLDER).filter((name) => /^[0-9a-f]{7}$/.test(name));

const recorded = (release: string, name: string): Table =>
  parseTable(readFileSync(`${FOLDER}/${release}/${name}.txt`, "utf8"));

// Twin guests go on writing, on timers of their own, when the daemons have stopped.
Deno.test({ name: "earlier releases", sanitizeOps: false, sanitizeResources: false }, async (t) => {
  const seen = await observe();
  const today = surfaceOf(seen);

  await t.step("a table reads back as it was written", () => {
    for (const name of TABLES) assert.deepEqual(parseTable(formatTable(today[name])), today[name]);
  });

  assert.ok(RELEASES.includes("8094c06"));
  for (const release of RELEASES) {
    await t.step(`nothing of ${release} is gone`, () => {
      for (const name of TABLES) assert.ok(recorded(release, name).size > 50, `The table of ${name} is too short`);
      assert.deepEqual(TABLES.flatMap((name) => losses(recorded(release, name), today[name])), []);
    });
  }

  const assertCaught = (name: string, now: Table, expected: string): void => {
    const found = losses(recorded("8094c06", name), now);
    assert.ok(found.includes(expected), `"${expected}" is not among: ${found.join("; ")}`);
  };

  await t.step("each kind of loss in the API is caught", () => {
    const parameter = (operation, name: string) => operation.parameters.find((one) => one.name === name);
    const cases: [string, string, (paths, schemas) => unknown][] = [
      ["routes", "DELETE /faults/{} is gone", (paths) => delete paths["/faults/{fault_id}"].delete],
      ["routes", "GET /faults now needs role:operator", (paths) => {
        paths["/faults"].get.description = "It needs the role operator.";
      }],
      [
        "routes",
        "GET /faults now needs sort_key",
        (paths) => parameter(paths["/faults"].get, "sort_key").required = true,
      ],
      ["routes", "GET /faults has lost 200", (paths) => delete paths["/faults"].get.responses[200]],
      ["parameters", "GET /faults sort_key is gone", (paths) => paths["/faults"].get.parameters = []],
      ["parameters", "POST /tokens role has lost =viewer", (paths) => {
        parameter(paths["/tokens"].post, "role").schema.enum = ["operator", "admin"];
      }],
      [
        "parameters",
        "POST /tokens name has lost =*",
        (paths) => parameter(paths["/tokens"].post, "name").schema.enum = ["a"],
      ],
      ["replies", "GET /faults [] has lost health_delta", (_, schemas) => delete schemas.Fault.properties.health_delta],
      [
        "replies",
        "GET /vm [].disks[] has lost dev",
        (_, schemas) => delete schemas.Vm.properties.disks.items.properties.dev,
      ],
    ];
    for (const [name, expected, change] of cases) {
      const document = structuredClone(seen.document);
      change(document.paths, document.components.schemas);
      assertCaught(name, readApi(document, seen.oldRoutes)[name], expected);
    }
    const oldRoutes = seen.oldRoutes.filter(({ path }) => path !== "/auth/login");
    assertCaught("routes", readApi(seen.document, oldRoutes).routes, "earlier POST /auth/login is gone");
  });

  await t.step("each kind of loss in the CLI is caught", () => {
    const copyOf = (command) => ({
      name: () => command.name(),
      aliases: () => command.aliases(),
      commands: command.commands.map(copyOf),
      options: command.options.map((option) => ({ ...option })),
      registeredArguments: command.registeredArguments.map((argument) => ({ ...argument })),
    });
    const option = (command, long: string) => command.options.find((one) => one.long === long);
    const cases: [string, string, (command) => unknown][] = [
      ["vm", "pvc vm start is gone", (vm) => vm.commands = vm.commands.filter((one) => one.name() !== "start")],
      ["node ready", "pvc node unflush is gone", (command) => command.aliases = () => []],
      ["vm list", "pvc vm list --format is gone", (list) => option(list, "--format").long = "--shape"],
      ["vm list", "pvc vm list --format has lost -f", (list) => option(list, "--format").short = undefined],
      ["vm list", "pvc vm list --format has lost =json", (list) => option(list, "--format").argChoices = ["raw"]],
      ["vm list", "pvc vm list now needs --format", (list) => option(list, "--format").mandatory = true],
      ["vm list", "pvc vm list argument1 is gone", (list) => list.registeredArguments = []],
      ["vm list", "pvc vm list now needs argument1", (list) => list.registeredArguments[0].required = true],
    ];
    for (const [path, expected, change] of cases) {
      const program = copyOf(seen.program);
      change(path.split(" ").reduce((parent, word) => parent.commands.find((one) => one.name() === word), program));
      assertCaught("commands", readCommands(program), expected);
    }
  });

  await t.step("a lost or newly needed key of either file is caught", () => {
    const schemas = structuredClone(seen.schemas);
    const [config, file] = [schemas["pvc.conf"], schemas["cluster.yaml"]];
    delete config.properties!.timer!.properties!.keepalive_interval;
    delete file.properties!.nodes!.items!.properties!.disks;
    config.required!.push("timer");
    const now = readConfig(schemas);
    assertCaught("config", now, "pvc.conf .timer has lost keepalive_interval");
    assertCaught("config", now, "cluster.yaml .nodes[] has lost disks");
    assertCaught("config", now, "pvc.conf . now needs timer");
  });

  await t.step("a lost metric or label is caught", () => {
    const text = seen.scrapes["/metrics/health"]!.replace(/^pvc_vms .*/m, "").replaceAll('cause="', 'why="');
    const now = readMetrics({ ...seen.scrapes, "/metrics/health": text });
    assertCaught("metrics", now, "/metrics/health pvc_vms is gone");
    assertCaught("metrics", now, "/metrics/health pvc_fault_health_delta has lost cause");
  });

  await t.step("a loss to scripts or plugins is caught", async () => {
    const host = await Deno.makeTempDir();
    try {
      for (const part of ["script", "checks"]) cpSync(`${SOURCE}/host/${part}`, `${host}/${part}`, { recursive: true });
      const edit = (path: string, old: string, replacement: string): void =>
        writeFileSync(`${host}/${path}`, readFileSync(`${host}/${path}`, "utf8").replace(old, replacement));
      edit("script/python/daemon_lib/ceph.py", "def unmap_volume(", "def unmap(");
      edit("script/python/daemon_lib/ceph.py", "size, force_flag=False", "size, force_flag");
      edit("script/python/daemon_lib/vmbuilder.py", "self.vm_id =", "self.number =");
      edit("script/python_files.ts", '"pvcapid/Daemon.py"', '"other.py"');
      edit("checks/plugin_host.py", "def set_message(", "def say(");
      const now = readPython(host);
      assertCaught("python", now, "script daemon_lib.ceph.unmap_volume() is gone");
      assertCaught("python", now, "script daemon_lib.ceph.add_volume() now needs force_flag");
      assertCaught("python", now, "script daemon_lib.vmbuilder.VMBuilder has lost vm_id");
      assertCaught("python", now, "script modules has lost pvcapid.Daemon");
      assertCaught("python", now, "plugin pvchealthd.objects.MonitoringInstance.PluginResult.set_message() is gone");
    } finally {
      await Deno.remove(host, { recursive: true });
    }
  });
});
