/**
 * Looks at the tree that this file lies in, from outside where it can: the served OpenAPI document, the CLI's commands,
 * the config's schemas and a scrape of a twin cluster. `record.ts` copies it into a release's tree, and runs it there.
 */

import { existsSync } from "node:fs";
import { fileURLToPath } from "node:url";
import { z } from "zod";
import { Cli } from "../../src/cli/cli.ts";
import { GROUPS } from "../../src/cli/groups.ts";
import { buildProgram } from "../../src/cli/main.ts";
import { systemTerminal } from "../../src/cli/terminal.ts";
import { systemClock } from "../../src/host/clock.ts";
import { ALIASES } from "../../src/roles/api/aliases/table.ts";
import { TwinCluster } from "../twins/cluster.ts";
import { World } from "../twins/world.ts";
import { ApiRig, domainXml, until } from "../unit/roles/api/api_rig.ts";
import { readPython } from "./read_python.ts";
import { type OpenApi, readApi, readCommands, readConfig, readMetrics, type Schema } from "./readers.ts";
import { formatTable, type Surface, TABLES } from "./surface.ts";

export const SOURCE = fileURLToPath(new URL("../../src", import.meta.url));

/** For a module that has moved since some release. */
function importFirst(...paths: string[]) {
  return import(`${SOURCE}/${paths.find((path) => existsSync(`${SOURCE}/${path}`))}`);
}

/** One OSD and one pool, of which every figure is known, so that each metric has a series. */
function busyCeph() {
  const answer = (value: unknown) => () => Promise.resolve(value);
  const figures = (value: unknown) => new Proxy({}, { get: (_, key) => key === "then" ? undefined : value });
  const osd = { id: 0, host: "hv1", up: true, in: true, weight: 1, reweight: 1, deviceClass: "ssd", states: [] };
  const pool = { id: 1, name: "vms", pgs: 32, copies: 3, minCopies: 2, deviceClass: null, holdsVolumes: true };
  const summary = { health: "HEALTH_OK", checks: [], totalBytes: 2, usedBytes: 1, freeBytes: 1 };
  return {
    cluster: { summary: answer(summary), metrics: answer("") },
    osds: {
      list: answer([osd]),
      usage: answer(new Map([[0, figures(1)]])),
      rates: answer(new Map([[0, figures("1")]])),
      devices: answer(new Map([[0, { data: "/dev/sdb", database: null }]])),
    },
    pools: {
      list: answer([pool]),
      usage: answer(new Map([["vms", figures(1)]])),
      objects: answer(new Map([[1, figures(1)]])),
    },
    volumes: { list: answer([]) },
  };
}

async function askApi(): Promise<{ document: OpenApi; scrapes: Record<string, string> }> {
  const twins = new TwinCluster(new World(systemClock), {
    nodes: 1,
    storage: busyCeph() as never,
    configure(config) {
      config.timer.keepalive_interval = 0.1;
      config.api.authentication.enabled = false;
    },
  });
  try {
    const rig = new ApiRig(twins, await twins.up());
    const get = async (path: string) => (await rig.api.fetch(new Request(`http://api.test/api/v1${path}`))).text();
    const xml = domainXml("web").replace("vmbr100", "brupstream");
    await rig.startVm("web", { xml, user_tags: "prod" });
    await rig.addFault("A");
    await until("the node has reported the VM's figures", async () => !!(await rig.vm("web")).memory_stats?.rss);
    await until("the node has run its checks", async () => (await rig.ok("GET", "/node/hv1"))[0].health !== "N/A");
    const routes = ["/metrics/health", "/metrics/resource", "/metrics/zookeeper"];
    const scrapes = Object.fromEntries(await Promise.all(routes.map(async (route) => [route, await get(route)])));
    return { document: JSON.parse(await get("/openapi.json")), scrapes };
  } finally {
    await twins.down();
  }
}

export async function observe() {
  const { configSchema } = await importFirst("model/config/config.ts", "model/config.ts");
  const { clusterFileSchema } = await importFirst("model/config/cluster_file.ts", "model/cluster_file.ts");
  const asJson = (schema: z.ZodType) => z.toJSONSchema(schema, { io: "input", unrepresentable: "any" }) as Schema;
  return {
    ...await askApi(),
    oldRoutes: ALIASES,
    program: await buildProgram(new Cli(systemTerminal()), Object.keys(GROUPS)),
    schemas: { "pvc.conf": asJson(configSchema), "cluster.yaml": asJson(clusterFileSchema) },
  };
}

export function surfaceOf(seen: Awaited<ReturnType<typeof observe>>): Surface {
  return {
    ...readApi(seen.document, seen.oldRoutes),
    commands: readCommands(seen.program),
    config: readConfig(seen.schemas),
    metrics: readMetrics(seen.scrapes),
    python: readPython(`${SOURCE}/host`),
  };
}

if (import.meta.main) {
  const seen = await observe();
  const surface = surfaceOf(seen);
  const silent = Object.entries(seen.scrapes).flatMap(([route, text]) =>
    Array.from(text.matchAll(/^# TYPE (\w+)/gm), ([, name]) => `${route} ${name}`)
  ).filter((subject) => !surface.metrics.has(subject));
  if (silent.length > 0) throw new Error(`The twin cluster gives no series of ${silent.join(", ")}`);
  for (const name of TABLES) await Deno.writeTextFile(`${Deno.args[0]}/${name}.txt`, formatTable(surface[name]));
  // The twins' guests would go on for ever.
  Deno.exit(0);
}
