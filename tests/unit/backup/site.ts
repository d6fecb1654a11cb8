/** A twin cluster with volumes in memory, and its real API. */

import assert from "node:assert/strict";
import { untilTaskSucceeds } from "../../../src/cluster/task/tasks.ts";
import { defineVm } from "../../../src/cluster/vm/define.ts";
import { findVm } from "../../../src/cluster/vm/find.ts";
import { setVmPower } from "../../../src/cluster/vm/power.ts";
import { type Clock, systemClock } from "../../../src/host/clock.ts";
import type { Config } from "../../../src/model/config/config.ts";
import { createApi } from "../../../src/roles/api/server/app.ts";
import { TwinCluster } from "../../twins/cluster.ts";
import { World } from "../../twins/world.ts";

export const VOLUME_BYTES = 256 * 1024;

export const diskXml = (volume: string, target: string): string =>
  `<disk type="network" device="disk">
      <auth username="libvirt"><secret type="ceph" uuid="00000000-0000-4000-a000-000000000001"/></auth>
      <source protocol="rbd" name="${volume}"><host name="elsewhere" port="6789"/></source>
      <target dev="${target}" bus="virtio"/>
    </disk>`;

export async function openSite({ clock = systemClock as Clock, nodes = 1, configure = (_: Config) => {} } = {}) {
  const twin = new TwinCluster(new World(clock), { nodes, configure });
  const { storage } = twin.ceph;
  storage.addPool("other");
  const cluster = await twin.up();
  const api = createApi(cluster);

  /** Resolves to the message of the reply or, for a task, of its end. Rejects with that of a failure. */
  async function call(method: string, path: string, params: Record<string, string | boolean> = {}): Promise<string> {
    const query = new URLSearchParams(params as Record<string, string>);
    const response = await api.fetch(new Request(`http://localhost/api/v1${path}?${query}`, { method }));
    const reply = await response.json();
    assert.ok(response.ok, reply.message);
    return reply.task_id ? (await untilTaskSucceeds(cluster, reply.task_id)).status : reply.message;
  }

  /** Its volumes are `vms/NAME_a` and `vms/NAME_b`. */
  async function addVm(name: string, { start = true, devices = "", node = "hv1", tags = [] as string[] } = {}) {
    const disks = ["a", "b"].map((letter, index) => {
      storage.add(`vms/${name}_${letter}`, VOLUME_BYTES);
      storage.fill(`vms/${name}_${letter}`, index + 1, 0, 100_000);
      return diskXml(`vms/${name}_${letter}`, `vd${letter}`);
    });
    const xml = `<domain type="kvm">\n  <name>${name}</name>\n  <uuid>${crypto.randomUUID()}</uuid>
  <memory unit="MiB">128</memory>\n  <devices>\n    ${disks.join("\n    ")}${devices}\n  </devices>\n</domain>`;
    await defineVm(cluster, xml, { node, userTags: tags });
    if (start) await setVmPower(cluster, name, "start", { wait: true });
  }

  return {
    twin,
    cluster,
    storage,
    api,
    call,
    addVm,
    vm: (name: string) => findVm(cluster.store, name),
    qemus: () => twin.hypervisors.qemus().map(({ host, state }) => `${host.name} ${state}`),
    async snapshots(name: string): Promise<string[]> {
      const [vm] = await (await api.fetch(new Request(`http://localhost/api/v1/vm/${name}`))).json();
      return vm.snapshots.map((snapshot: { name: string }) => snapshot.name);
    },
    [Symbol.asyncDispose]: () => twin.down(),
  };
}

export type Site = Awaited<ReturnType<typeof openSite>>;

/** The real clock, with a date that moves on a second whenever it is read, so that no dated name has to wait. */
export function hastyClock(): Clock {
  let nowMs = Date.now();
  return { ...systemClock, wallMs: () => nowMs += 1000 };
}

export function temporaryDirectory(): { path: string } & Disposable {
  const path = Deno.realPathSync(Deno.makeTempDirSync());
  return { path, [Symbol.dispose]: () => Deno.removeSync(path, { recursive: true }) };
}
