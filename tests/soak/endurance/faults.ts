/** Faults that the daemons of `host` have to live through without a restart. Only `victim` may lose its power. */

import { sleep, systemClock } from "../../../src/host/clock.ts";
import { postgresLeader } from "../../rig/database.ts";
import { node, waitForNode, waitForRecovery } from "../../rig/failover.ts";
import { apiOk, exec, hostNames, lab, makeGuest, waitForCount, waitUntil } from "../../rig/mod.ts";
import { qemuPid } from "../../rig/processes.ts";

export interface Scene {
  host: string;
  victim: string;
}

const restart = (host: string, unit: string) => exec(host, ["systemctl", "restart", unit], { timeoutMs: 120_000 });

export const FAULTS: Record<string, (scene: Scene) => Promise<unknown>> = {
  "a server loses its power": async ({ victim }) => {
    await using guest = await makeGuest("lasting-orphan", { node: victim });
    await lab("power", victim, "off");
    await waitForRecovery(guest.name, victim);
    await waitForNode(victim, { daemon_state: "run" });
  },
  "all of ZooKeeper restarts": () => Promise.all(hostNames().map((host) => restart(host, "zookeeper"))),
  "libvirt restarts, and QEMU crashes": async ({ host }) => {
    await using guest = await makeGuest("lasting-crasher", { node: host });
    await restart(host, "libvirtd");
    const pid = qemuPid(host, guest.name)!;
    Deno.kill(pid, "SIGKILL");
    await waitUntil("another QEMU", () => (qemuPid(host, guest.name) ?? pid) !== pid);
    await waitForCount(guest.name);
  },
  "a node is cut off until its ZooKeeper sessions expire": async ({ host }) => {
    await apiOk("POST", "/status", { state: "true" });
    await lab("cut", host, "cluster");
    await sleep(systemClock, 20_000);
    await lab("heal", host);
    // In maintenance it shows as running throughout.
    await waitUntil(`${host} to connect`, async () => (await node(host)).problem === undefined);
  },
  "PostgreSQL's leader and a node's Ceph restart": async ({ host }) => {
    await restart((await postgresLeader())!, "patroni");
    await restart(host, "ceph.target");
  },
};
