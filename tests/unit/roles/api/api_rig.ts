/** The real API, on a twin cluster of real daemons and workers, in real time. */

import assert from "node:assert/strict";
import type { Cluster } from "../../../../src/cluster/cluster.ts";
import { sleep, systemClock } from "../../../../src/host/clock.ts";
import { type Api, createApi } from "../../../../src/roles/api/server/app.ts";
import { FAULTS } from "../../../../src/store/collections.ts";
import { TwinCluster, type TwinClusterOptions } from "../../../twins/cluster.ts";
import { World } from "../../../twins/world.ts";

export const TOKEN = "a-token-for-tests";

export function domainXml(name: string, { memory = "<memory unit='MiB'>512</memory>", more = "" } = {}): string {
  return `<domain type="kvm">
  <name>${name}</name>
  ${memory}
  <vcpu>1</vcpu>
  <os><type arch="x86_64" machine="q35">hvm</type></os>${more}
  <devices>
    <disk type="network" device="disk">
      <source protocol="rbd" name="vms/${name}_vda"/>
      <target dev="vda" bus="virtio"/>
    </disk>
    <interface type="bridge"><source bridge="vmbr100"/><model type="virtio"/></interface>
    <serial type="pty"/>
  </devices>
</domain>`;
}

export async function until(what: string, isSo: () => boolean | Promise<boolean>): Promise<void> {
  for (const deadlineMs = performance.now() + 60_000; !await isSo(); await sleep(systemClock, 10)) {
    assert.ok(performance.now() < deadlineMs, `Gave up waiting until ${what}`);
  }
}

export class ApiRig {
  readonly api: Api;

  constructor(readonly twins: TwinCluster, readonly cluster: Cluster) {
    this.api = createApi(cluster);
  }

  async send(method: string, path: string, init: RequestInit = {}) {
    const headers = { "X-Api-Key": TOKEN, ...init.headers };
    const response = await this.api.fetch(new Request(`http://api.test/api/v1${path}`, { ...init, method, headers }));
    const text = await response.text();
    return { status: response.status, headers: response.headers, body: text && JSON.parse(text) };
  }

  call(method: string, path: string, params: Record<string, string> | string[][] = {}) {
    const form = new URLSearchParams(params);
    return method === "GET" ? this.send(method, `${path}?${form}`) : this.send(method, path, { body: form });
  }

  async ok(method: string, path: string, params?: Record<string, string> | string[][]) {
    const { status, body } = await this.call(method, path, params);
    assert.ok(status === 200 || status === 202, `${method} ${path}: ${status} ${JSON.stringify(body)}`);
    return body;
  }

  async vm(name: string) {
    return (await this.ok("GET", `/vm/${encodeURIComponent(name)}`))[0];
  }

  async startVm(name: string, params: Record<string, string> = {}): Promise<void> {
    await this.ok("POST", "/vm", { xml: domainXml(name), ...params });
    await this.ok("POST", `/vm/${name}/state`, { state: "start", wait: "true" });
  }

  /** A fault whose cause has gone would be marked so by the primary; maintenance mode keeps it as it is. */
  async addFault(id: string, lastAtMs = 0): Promise<void> {
    await this.ok("POST", "/status", { state: "true" });
    const fault = {
      id,
      message: id,
      healthDelta: 10,
      firstAtMs: 0,
      lastAtMs,
      acknowledgedAtMs: null,
      resolvedAtMs: null,
    };
    await this.cluster.store.transact((transaction) => transaction.put(FAULTS, id, fault));
  }
}

interface ApiTestOptions extends TwinClusterOptions {
  /** Paths of volumes to begin with. */
  volumes?: string[];
  permissions?: Deno.PermissionOptions;
}

export function apiTest(
  name: string,
  run: (rig: ApiRig) => Promise<void>,
  { volumes = [], permissions, ...options }: ApiTestOptions = {},
): void {
  // Twin guests go on writing, on timers of their own, when the daemons have stopped.
  Deno.test({ name, permissions, sanitizeOps: false, sanitizeResources: false }, async () => {
    const twins = new TwinCluster(new World(systemClock), {
      memoryMiB: 4096,
      ...options,
      configure(config) {
        config.subsystem.enable_storage = false;
        config.api.authentication.enabled = true;
        config.api.token = [{ description: "other", token: "another-token" }, { description: "tests", token: TOKEN }];
        options.configure?.(config);
      },
    });
    for (const path of volumes) twins.ceph.storage.add(path, 4096);
    try {
      await run(new ApiRig(twins, await twins.up()));
    } finally {
      await twins.down();
    }
  });
}
