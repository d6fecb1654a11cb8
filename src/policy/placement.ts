/** Chooses a node for a VM, and keeps count of what has been promised to each node. */

import type { Platform } from "../model/records/node.ts";
import type { Selector } from "../model/values/selector.ts";
import { cpuObstacle, lacksMachine } from "./platforms.ts";
import { VfBookings, type VfGuest, type VfHost } from "./vf_bookings.ts";

export interface Host {
  name: string;
  /** Why it takes no VMs, as the end of a sentence that starts with its name. Null if it does. */
  closed: string | null;
  capacityMiB: number;
  cpuCount: number;
  load: number;
  vfs?: VfHost["vfs"];
  /** Unknown for a node of an earlier release. */
  platform?: Platform;
}

export interface Guest {
  uuid: string;
  name: string;
  /** Where it is or, during a move, where it is going. */
  node: string;
  /** During a move, the node that it still takes memory on. */
  leaving: string | null;
  /** It runs or should run. Others take no memory. */
  active: boolean;
  memoryMiB: number;
  vcpus: number;
  nodeLimit: readonly string[];
  selector: Selector;
  antiAffinity: string | null;
  priority: number;
  vfs?: VfGuest["vfs"];
  /** Its machine's version, if that is fixed. */
  machine?: string;
  cpu?: string;
  /** Where it got the CPU that it runs with. Left out, that is `node`. */
  bootedOn?: string;
  /** Why it can move live to no node at all. */
  whyNeverLive?: string;
}

export interface Inventory {
  hosts: readonly Host[];
  guests: readonly Guest[];
}

export interface Usage {
  /** The memory of its active VMs. */
  allocatedMiB: number;
  /** The memory of all its VMs. */
  provisionedMiB: number;
  vcpus: number;
  activeVms: number;
  /** The vCPUs placed on it since its load was measured. */
  addedVcpus: number;
  groups: Map<string, number>;
}

/** Lower is better. `tightest` is for packing, when spreading VMs leaves one of them without room. */
const SCORES: Record<Selector | "tightest", (host: Host, usage: Usage) => number> = {
  mem: (host, usage) => usage.allocatedMiB - host.capacityMiB,
  memprov: (host, usage) => usage.provisionedMiB - host.capacityMiB,
  load: (host, usage) => host.load + usage.addedVcpus,
  vcpus: (_, usage) => usage.vcpus,
  vms: (_, usage) => usage.activeVms,
  tightest: (host, usage) => host.capacityMiB - usage.allocatedMiB,
};

export type Choice = { node: string } | { problem: string };

export class Bookings {
  readonly hosts: readonly Host[];
  readonly #usage = new Map<string, Usage>();
  readonly #vfs: VfBookings;
  readonly #platforms: Map<string, Platform | undefined>;

  constructor({ hosts, guests }: Inventory) {
    this.hosts = hosts;
    this.#platforms = new Map(hosts.map(({ name, platform }) => [name, platform]));
    this.#vfs = new VfBookings(hosts, guests);
    for (const guest of guests) {
      this.#count(guest, guest.node, 1);
      if (guest.leaving !== null && guest.active) this.usage(guest.leaving).allocatedMiB += guest.memoryMiB;
    }
  }

  usage(node: string): Usage {
    let usage = this.#usage.get(node);
    if (!usage) {
      usage = { allocatedMiB: 0, provisionedMiB: 0, vcpus: 0, activeVms: 0, addedVcpus: 0, groups: new Map() };
      this.#usage.set(node, usage);
    }
    return usage;
  }

  freeMiB(host: Host): number {
    return host.capacityMiB - this.usage(host.name).allocatedMiB;
  }

  /** How many VMs of the guest's anti-affinity group are on a node. */
  groupMates({ antiAffinity }: Guest, node: string): number {
    return antiAffinity === null ? 0 : this.usage(node).groups.get(antiAffinity) ?? 0;
  }

  /** Why a guest that is not counted on `host` does not fit there. Null if it does. */
  misfit(guest: Guest, host: Host): string | null {
    const { name, cpuCount, capacityMiB, platform } = host;
    const vfMisfit = this.#vfs.misfit(guest, name);
    if (vfMisfit !== null) return vfMisfit;
    if (guest.machine && platform && lacksMachine(platform, guest.machine)) {
      return `the QEMU of ${name} has no machine ${guest.machine}`;
    }
    if (guest.vcpus > cpuCount) return `${name} has ${cpuCount} CPUs and it needs ${guest.vcpus}`;
    if (guest.memoryMiB > capacityMiB) return `${name} has ${capacityMiB} MiB for VMs and it needs ${guest.memoryMiB}`;
    if (!guest.active || guest.memoryMiB <= this.freeMiB(host)) return null;
    return `${name} has ${Math.max(0, this.freeMiB(host))} MiB free and it needs ${guest.memoryMiB}`;
  }

  /** Why a guest may not be sent to `host`. Null if it may. */
  objection(guest: Guest, host: Host): string | null {
    if (guest.nodeLimit.length > 0 && !guest.nodeLimit.includes(host.name)) {
      return `${host.name} is not in its node limit (${guest.nodeLimit.join(", ")})`;
    }
    return host.closed === null ? this.misfit(guest, host) : `${host.name} ${host.closed}`;
  }

  /** Why the CPU of `host` may not do for a guest, which would then be restarted or fail. Null if it does. */
  cpuObstacle(guest: Guest, { name, platform }: Host): string | null {
    const home = this.#platforms.get(guest.bootedOn ?? guest.node);
    const obstacle = home && platform && cpuObstacle(guest.cpu ?? "default", home, platform);
    return obstacle ? `${name} ${obstacle}` : null;
  }

  /**
   * The best node besides the guest's own. A CPU that suits it comes first, and then keeping a group apart. Neither
   * ever leaves a VM without a node.
   */
  choose(guest: Guest, by: Selector | "tightest" = guest.selector): Choice {
    let best: { node: string; drawbacks: number; score: number } | undefined;
    const objections: string[] = [];
    for (const host of this.hosts) {
      if (host.name === guest.node) continue;
      const objection = this.objection(guest, host);
      if (objection !== null) {
        objections.push(objection);
        continue;
      }
      const usage = this.usage(host.name);
      const drawbacks = this.groupMates(guest, host.name) + (this.cpuObstacle(guest, host) ? 2 ** 20 : 0);
      // Between equals, the node with less provisioned wins, which spreads VMs that have not been started yet.
      const score = SCORES[by](host, usage) + usage.provisionedMiB / 2 ** 36;
      if (!best || drawbacks < best.drawbacks || (drawbacks === best.drawbacks && score < best.score)) {
        best = { node: host.name, drawbacks, score };
      }
    }
    return best ? { node: best.node } : { problem: objections.join("; ") || "there is no other node" };
  }

  /** Counts a guest as having moved from its node to another. */
  move(guest: Guest, target: string): void {
    this.#count(guest, guest.node, -1);
    this.#count(guest, target, 1);
    this.#vfs.assign(guest, target);
    if (guest.active) this.usage(target).addedVcpus += guest.vcpus;
  }

  #count(guest: Guest, node: string, sign: 1 | -1): void {
    const usage = this.usage(node);
    usage.provisionedMiB += sign * guest.memoryMiB;
    if (guest.antiAffinity !== null) usage.groups.set(guest.antiAffinity, this.groupMates(guest, node) + sign);
    if (!guest.active) return;
    usage.allocatedMiB += sign * guest.memoryMiB;
    usage.vcpus += sign * guest.vcpus;
    usage.activeVms += sign;
  }
}
