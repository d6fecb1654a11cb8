/** A cluster of any size on loopback: a real ZooKeeper, `dist/pvc api serve`, and the nodes of `nodes.ts`. */

import { existsSync } from "node:fs";
import { fileURLToPath } from "node:url";
import { stringify } from "yaml";
import type { Config } from "../../../src/model/config/config.ts";
import { freePort } from "../port.ts";
import { type Child, Scratch } from "./scratch.ts";
import { loopbackConfig, startZooKeeper } from "./zookeeper.ts";

export interface Size {
  nodes: number;
  vms: number;
}

const pathTo = (relative: string): string => fileURLToPath(import.meta.resolve(relative));

export const PVC = pathTo("../../../dist/pvc");
/** The twins' system networks are /24s. */
const MAX_NODES = 240;

/** From the variables NODES and VMS. */
export function askedSize(): Size {
  const [nodes, vms] = [Number(Deno.env.get("NODES") || 12), Number(Deno.env.get("VMS") || 1000)];
  if (Number.isInteger(nodes) && Number.isInteger(vms) && nodes >= 1 && nodes <= MAX_NODES && vms >= 1) {
    return { nodes, vms };
  }
  throw new Error(`NODES must be a whole number from 1 to ${MAX_NODES}, and VMS one from 1 up`);
}

function configIn(folder: string, apiKey: string): Config {
  const config = loopbackConfig();
  config.cluster.name = "bench";
  config.subsystem.enable_storage = false;
  config.path = { ...config.path, ceph_directory: folder, dynamic_directory: folder };
  // All nodes share one thread, so one's work makes the others' keepalives late.
  config.fencing.intervals.fence_intervals = 15;
  config.api.listen = { address: "127.0.0.1", port: freePort() };
  config.api.authentication.enabled = true;
  config.api.token = [{ description: "bench", token: apiKey }];
  return config;
}

export class LargeCluster implements AsyncDisposable {
  readonly scratch = new Scratch();
  readonly apiKey = crypto.randomUUID();
  readonly config = configIn(this.scratch.path, this.apiKey);
  readonly url = `http://127.0.0.1:${this.config.api.listen.port}/api/v1`;
  readonly #configPath = `${this.scratch.path}/pvc.conf`;
  api: Child | undefined;

  constructor(readonly size: Size) {}

  /** Resolves when every node is ready and has reported its VMs' statistics. */
  async start(): Promise<void> {
    const { scratch, size: { nodes, vms } } = this;
    await Deno.writeTextFile(this.#configPath, stringify(this.config));
    await startZooKeeper(scratch, this.config);
    const ready = `${scratch.path}/ready`;
    const deno = [Deno.execPath(), "run", "--allow-all", "--frozen", "--v8-flags=--max-old-space-size=8192"];
    scratch.start("nodes", [...deno, pathTo("./nodes.ts"), this.#configPath, String(nodes), String(vms), ready]);
    await scratch.until("the nodes are ready", () => existsSync(ready));
    await this.startApi();
    await scratch.until("each VM has statistics", async () => {
      const all: { vcpu_stats: { cpu_time?: number } }[] = await this.call("GET", "/vm");
      return all.filter((vm) => vm.vcpu_stats.cpu_time).length === vms;
    });
  }

  /** Ends the API if it runs. Resolves when a new one answers from the records. */
  async startApi(): Promise<void> {
    await this.api?.kill();
    // As in the API's systemd unit.
    const env = { MALLOC_ARENA_MAX: "2", PVC_CONFIG_FILE: this.#configPath };
    this.api = this.scratch.start("api", [PVC, "api", "serve"], env);
    await this.scratch.until("the API answers", () => this.call("GET", "/node"));
  }

  async fetch(method: string, path: string, params?: Record<string, string>): Promise<Response> {
    const init = { method, headers: { "X-Api-Key": this.apiKey }, body: params && new URLSearchParams(params) };
    const response = await fetch(this.url + path, init);
    if (!response.ok) throw new Error(`${method} ${path}: ${response.status} ${await response.text()}`);
    return response;
  }

  async call(method: string, path: string, params?: Record<string, string>) {
    return await (await this.fetch(method, path, params)).json();
  }

  [Symbol.asyncDispose](): Promise<void> {
    return this.scratch[Symbol.asyncDispose]();
  }
}
