/** What can go wrong, as data. Seeds draw these, and scenarios list them. */

import { flushNode } from "../../src/cluster/node/flush.ts";
import { untilTaskSucceeds } from "../../src/cluster/task/tasks.ts";
import { sleep } from "../../src/host/clock.ts";
import { messageOf } from "../../src/model/refusal.ts";
import type { BmcFault } from "../twins/bmc.ts";
import type { Role, TwinCluster } from "../twins/cluster.ts";
import type { Network } from "../twins/world.ts";

export type Fault =
  | { kind: "power cut"; nodes: readonly string[]; bmc?: BmcFault }
  /** Between `nodes` and all others, or only those in `from`. */
  | {
    kind: "partition";
    nodes: readonly string[];
    from?: readonly string[];
    networks: readonly Network[];
    way?: "in" | "out";
  }
  | { kind: "freeze" | "host shutdown" | "libvirtd crash" | "refuse starts" | "refuse arrivals"; node: string }
  | { kind: "slow libvirt"; node: string; byMs: number }
  | { kind: "bmc"; node: string; bmc: BmcFault }
  | { kind: "clock skew"; node: string; byMs: number }
  | { kind: "pause" | "stall" | "crash" | "clean stop"; node: string; role: Role }
  | { kind: "lease expiry" | "connection reset" | "lost reply" | "lost request"; node: string; role: Role }
  | { kind: "qemu crash" | "guest panic"; node: string }
  /** A call to resume a guest lands long after it was made. */
  | { kind: "stray resume"; node: string }
  | { kind: "storage stall"; what: "osds" | "all" }
  /** Calls that begin meanwhile take this long to have their effect. */
  | { kind: "slow ceph"; byMs: number }
  | { kind: "blocklist by hand"; node: string }
  | { kind: "osd put back by hand"; osd: number }
  | { kind: "lost ceph replies" };

export type Mend = () => void;

const NOTHING: Mend = () => {};
/** Slow spells may overlap. */
const USUAL_DELAYS = new WeakMap<object, () => number>();

export function describe({ kind, ...rest }: { kind: string }): string {
  return [kind, ...Object.entries(rest).flatMap(([key, value]) => value === undefined ? [] : `${key}=${value}`)].join(
    " ",
  );
}

function all(mends: Mend[]): Mend {
  return () => mends.forEach((mend) => mend());
}

function breakProcess(cluster: TwinCluster, { kind, node, role }: Extract<Fault, { role: Role }>): Mend {
  const running = cluster.node(node).roles[role];
  if (!running?.process.isAlive) return NOTHING;
  const { process } = running;
  const { zooKeeper } = cluster;
  const restart = (): void => {
    process.kill();
    if (process.host.isPowered) cluster.start(node, role);
  };
  switch (kind) {
    case "pause":
    case "stall":
      process.setMode(kind === "pause" ? "stopped" : "stalled");
      return () => process.setMode("running");
    case "crash":
      process.kill();
      return restart;
    case "clean stop":
      process.deliver(() => void running.stop());
      return restart;
    case "lease expiry":
      zooKeeper.expire(process);
      return NOTHING;
    case "connection reset":
      zooKeeper.disconnect(process);
      return NOTHING;
    case "lost reply":
    case "lost request":
      zooKeeper.losses.set(process, kind === "lost reply" ? "reply" : "request");
      return () => zooKeeper.losses.delete(process);
  }
}

/** As systemd does it: the flush, the daemons, the power. */
function shutDownHost(cluster: TwinCluster, node: string): Mend {
  const { host, roles } = cluster.node(node);
  const hook = cluster.start(node, "api");
  let isWantedBack = false;
  void hook.process.call(0, () => {}).then(async () => {
    await hook.cluster.store.waitFor(() => true, { timeoutMs: 15_000 });
    await flushNode(hook.cluster, node, { requestedBy: "shutdown", readyOnReturn: true })
      .then((task) => task && untilTaskSucceeds(hook.cluster, task.id, { timeoutMs: 30_000 }))
      .catch((error) => cluster.world.note(node, messageOf(error)));
    const stopped = Promise.all([roles.node, roles.worker].map((role) => role?.process.isAlive && role.stop()));
    await Promise.race([stopped, sleep(hook.process.clock, 10_000)]);
    host.powerOff();
    if (isWantedBack) host.powerOn();
  });
  return () => {
    isWantedBack = true;
    host.powerOn();
  };
}

export function inject(cluster: TwinCluster, fault: Fault): Mend {
  const { world, bmcs, ceph, hypervisors } = cluster;
  if ("role" in fault) return breakProcess(cluster, fault);
  switch (fault.kind) {
    case "power cut":
      return all(fault.nodes.map((node) => {
        world.host(node).powerOff();
        if (fault.bmc === "dead") bmcs.dropOrders(node);
        const mendBmc = fault.bmc ? inject(cluster, { kind: "bmc", node, bmc: fault.bmc }) : NOTHING;
        return all([mendBmc, () => world.host(node).powerOn()]);
      }));
    case "partition": {
      const { nodes, networks, way } = fault;
      const others = (fault.from ?? cluster.names).filter((name) => !nodes.includes(name));
      return all(nodes.flatMap((node) =>
        others.flatMap((other) => [
          way === "in" ? NOTHING : world.cut(node, other, networks),
          way === "out" ? NOTHING : world.cut(other, node, networks),
        ])
      ));
    }
    case "freeze":
      world.host(fault.node).setFrozen(true);
      return () => world.host(fault.node).setFrozen(false);
    case "host shutdown":
      return shutDownHost(cluster, fault.node);
    case "bmc":
      bmcs.faults.set(fault.node, fault.bmc);
      return () => bmcs.faults.delete(fault.node);
    case "clock skew":
      world.host(fault.node).skewMs += fault.byMs;
      return () => world.host(fault.node).skewMs -= fault.byMs;
    case "libvirtd crash":
      hypervisors.on(fault.node).killDaemon();
      return () => hypervisors.on(fault.node).startDaemon();
    case "slow libvirt":
      hypervisors.on(fault.node).slownessMs = fault.byMs;
      return () => hypervisors.on(fault.node).slownessMs = 0;
    case "refuse starts":
    case "refuse arrivals": {
      const field = fault.kind === "refuse starts" ? "refusesStart" : "refusesArrival";
      hypervisors.on(fault.node)[field] = "cannot set up guest memory: Cannot allocate memory";
      return () => hypervisors.on(fault.node)[field] = undefined;
    }
    case "qemu crash":
    case "guest panic": {
      const libvirt = hypervisors.on(fault.node);
      // The newest, which is the one that something is most likely being done to.
      const uuid = [...libvirt.domains.keys()].at(-1) ?? "";
      if (libvirt.host.isUp) libvirt[fault.kind === "qemu crash" ? "crash" : "panic"](uuid);
      return NOTHING;
    }
    case "stray resume": {
      const libvirt = hypervisors.on(fault.node);
      for (const qemu of libvirt.domains.values()) if (!qemu.busy) libvirt.change(qemu, "running", false);
      return NOTHING;
    }
    case "storage stall":
      ceph.stalled = fault.what;
      return () => ceph.stalled = null;
    case "slow ceph": {
      const usual = USUAL_DELAYS.getOrInsert(ceph, ceph.delayMs);
      ceph.delayMs = () => fault.byMs;
      return () => ceph.delayMs = usual;
    }
    case "blocklist by hand": {
      const address = ceph.clients.ipOf(world.host(fault.node));
      const lists = [ceph.blocklist, ceph.blocklistedByHand];
      for (const list of lists) list.add(address);
      return () => lists.forEach((list) => list.delete(address));
    }
    case "osd put back by hand":
      ceph.osds.advance();
      Object.assign(ceph.osds.get(fault.osd), { in: true, weight: 1 });
      return NOTHING;
    case "lost ceph replies":
      ceph.losesReply = () => world.random() < 0.5;
      return () => ceph.losesReply = () => false;
  }
}
