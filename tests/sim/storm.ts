/**
 * Draws faults and operators' commands. Some come at random times. Others wait for a delicate moment, such as a phase
 * of a migration or of a fence, and strike a node that takes part in it: chance alone would seldom hit those.
 */

import { hasEnded } from "../../src/model/records/task.ts";
import type { Vm } from "../../src/model/records/vm.ts";
import { NODES, ONLY, PRIMARY, TASKS, VMS } from "../../src/store/collections.ts";
import { NETWORKS } from "../twins/world.ts";
import { type Command, issue, uuidOf } from "./commands.ts";
import { describe, type Fault, inject, type Mend } from "./faults.ts";
import type { Simulation } from "./simulation.ts";

const DELICATE =
  /->|: (begin|copy|switch|finish|confirm)$|asks for power|blocklist|Now primary|is running$|acknowledged$/;

export class Storm {
  readonly #simulation: Simulation;
  readonly #mends = new Set<Mend>();
  /** Each seed leaves some kinds out, so that the others meet more often. */
  readonly #faultOdds = new Map<string, boolean>();
  #isRaging = true;
  #serial = 100;

  constructor(simulation: Simulation) {
    this.#simulation = simulation;
    const { chance } = simulation;
    // Storage brings commands and faults of its own, and its work needs some quiet to get anywhere.
    const pace = simulation.storage ? 0.3 : 1;
    this.repeat(chance.spread(4000, 30_000) / pace, () => this.#strike(this.#anyNode()));
    this.repeat(chance.spread(700, 6000) / pace, () => this.#operate());
    const [strikeOdds, meddleOdds] = [pace * chance.spread(0.005, 0.08), pace * chance.spread(0.02, 0.25)];
    simulation.onNote.push((who, what) => {
      if (!this.#isRaging || !DELICATE.test(what)) return;
      const nodes = `${who} ${what}`.match(/hv\d+/g);
      const vm = /vm\d+/.exec(what)?.[0];
      if (nodes && chance.odds(vm ? strikeOdds : 3 * strikeOdds)) this.soon(() => this.#strike(chance.pick(nodes)));
      // The primary changes while it waits for a BMC.
      if (what.endsWith("asks for power off") && chance.odds(0.2)) {
        this.soon(() => this.send({ kind: "secondary", node: nodes![1]! }));
      }
      if (chance.odds(meddleOdds)) this.soon(() => this.send(vm ? this.#drawVmCommand(vm) : this.#drawNodeCommand()));
    });
  }

  /** Stops drawing, and mends every fault. */
  calm(): void {
    this.#isRaging = false;
    for (const mend of [...this.#mends]) mend();
  }

  /** Not if the storm is over by then. */
  after(delayMs: number, action: () => void): void {
    this.#simulation.clock.after(delayMs, () => this.#isRaging && action());
  }

  soon(action: () => void): void {
    const { chance } = this.#simulation;
    this.after(chance.odds(0.3) ? 0 : chance.spread(0.1, 500), action);
  }

  repeat(meanGapMs: number, action: () => void): void {
    this.after(-Math.log(1 - this.#simulation.chance.next()) * meanGapMs, () => {
      action();
      this.repeat(meanGapMs, action);
    });
  }

  #anyNode(): string {
    const { chance, cluster } = this.#simulation;
    return (chance.odds(0.25) && cluster.stored(PRIMARY, ONLY)?.node) || chance.pick(cluster.names);
  }

  #strike(node: string): void {
    const { chance } = this.#simulation;
    let fault = this.#drawFault(node);
    for (let draws = 0; draws < 20; draws++, fault = this.#drawFault(node)) {
      if (!this.#faultOdds.has(fault.kind)) this.#faultOdds.set(fault.kind, chance.odds(0.6));
      if (this.#faultOdds.get(fault.kind)) break;
    }
    this.inflict(fault);
  }

  inflict(fault: Fault, { cluster = this.#simulation.cluster, mostMs = 45_000 } = {}): void {
    const { chance, clock, world } = this.#simulation;
    world.note("FAULT", describe(fault));
    const undo = inject(cluster, fault);
    const mend = (): void => {
      if (!this.#mends.delete(mend)) return;
      world.note("MENDED", describe(fault));
      undo();
    };
    this.#mends.add(mend);
    clock.after(chance.odds(0.5) ? chance.spread(50, 10_000) : chance.between(6000, mostMs), mend);
  }

  #drawFault(node: string): Fault {
    const { chance, cluster, shape } = this.#simulation;
    const role = chance.pick(["node", "node", "node", "worker", "api"] as const);
    const bmc = chance.pick(["dead", "dead", "deaf", "no-power-on"] as const);
    const group = shape.sites?.find((site) => site.includes(node)) ?? [...new Set([node, chance.pick(cluster.names)])];
    const nodes = chance.odds(0.3) ? group : [node];
    const networks = chance.pick([NETWORKS, ["cluster"], ["cluster", "bmc"], chance.some(NETWORKS)] as const);
    return chance.pick<Fault>([
      { kind: "power cut", nodes, bmc: chance.odds(0.5) ? bmc : undefined },
      { kind: "power cut", nodes: chance.odds(0.2) ? cluster.names : nodes },
      { kind: "partition", nodes, networks },
      { kind: "partition", nodes, networks, way: chance.pick(["in", "out"] as const) },
      { kind: "partition", nodes, networks, from: chance.some(cluster.names, 2) },
      { kind: chance.odds(0.75) ? "freeze" : "host shutdown", node },
      { kind: "bmc", node, bmc },
      { kind: "clock skew", node, byMs: Math.round(chance.pick([-1, 1]) * chance.spread(1000, 86_400_000)) },
      { kind: chance.pick(["pause", "stall"] as const), node, role },
      { kind: chance.pick(["crash", "crash", "clean stop"] as const), node, role },
      { kind: chance.pick(["lease expiry", "connection reset"] as const), node, role },
      { kind: chance.pick(["lost reply", "lost reply", "lost request"] as const), node, role },
      { kind: "libvirtd crash", node },
      { kind: "slow libvirt", node, byMs: Math.round(chance.between(500, 9000)) },
      { kind: chance.pick(["qemu crash", "guest panic", "refuse starts", "refuse arrivals"] as const), node },
      chance.odds(0.5)
        ? { kind: "lost ceph replies" }
        : { kind: "storage stall", what: chance.pick(["osds", "all"] as const) },
    ]);
  }

  #operate(): void {
    const { chance, cluster } = this.#simulation;
    const vms = cluster.allStored(VMS);
    const idle = vms.filter(({ wanted }) => wanted !== "start");
    if (idle.length > 0 && chance.odds(0.25)) return this.#startAndMove(chance.pick(idle));
    if (chance.odds(0.35)) return this.send(this.#drawNodeCommand());
    if (vms.length > 0 && (chance.odds(0.93) || vms.length >= 3 * cluster.names.length)) {
      return this.send(this.#drawVmCommand(chance.pick(vms).name));
    }
    const volume = vms.length > 0 && chance.odds(0.4) ? chance.pick(vms).name : undefined;
    const vm = `vm${this.#serial++}`;
    this.send({ kind: "define", vm, volume, shareable: chance.odds(0.5) || undefined, byShutdown: chance.odds(0.3) });
    if (volume) this.after(chance.spread(50, 2000), () => this.send({ kind: "start", vm }));
  }

  /** A VM that is off changes its owner without asking the old one, which may be about to start it. */
  #startAndMove({ name: vm, owner: node }: Vm): void {
    const { chance } = this.#simulation;
    if (chance.odds(0.5)) this.inflict({ kind: "slow libvirt", node, byMs: Math.round(chance.between(500, 9000)) });
    this.send({ kind: "start", vm });
    this.after(chance.spread(1, 1000), () => this.send({ kind: "move", vm }));
  }

  #drawVmCommand(vm: string): Command {
    const { chance, cluster } = this.#simulation;
    const node = chance.odds(0.5) ? chance.pick(cluster.names) : undefined;
    const shareable = chance.odds(0.4) || undefined;
    const tpm = cluster.stored(VMS, uuidOf(vm))?.xml.includes("<tpm") || undefined;
    return chance.pick<Command>([
      { kind: "start", vm },
      { kind: "start", vm },
      { kind: chance.pick(["stop", "shutdown", "restart", "disable"] as const), vm },
      { kind: "migrate", vm, node },
      { kind: chance.pick(["move", "unmigrate"] as const), vm, node },
      { kind: chance.pick(["tag", "prioritise"] as const), vm, number: this.#serial++ },
      chance.pick<Command>([
        { kind: "flush locks", vm },
        { kind: chance.odds(0.5) ? "remove" : "restart", vm },
        { kind: "modify", vm, volume: chance.pick([vm, "vm1", "spare"]), shareable, tpm, byShutdown: chance.odds(0.5) },
      ]),
    ]);
  }

  #drawNodeCommand(): Command {
    const { chance, cluster } = this.#simulation;
    const node = chance.pick(cluster.names);
    const flushed = cluster.allStored(NODES).filter(({ domainState }) => domainState !== "ready");
    if (flushed.length > 0 && chance.odds(0.5)) return { kind: "ready", node: chance.pick(flushed).name };
    const task = cluster.allStored(TASKS).find((task) => !hasEnded(task));
    return chance.pick<Command>([
      { kind: "flush", node },
      { kind: chance.odds(0.4) ? "fence" : "flush", node },
      { kind: "primary", node: chance.pick(cluster.coordinators) },
      { kind: "secondary", node: this.#anyNode() },
      { kind: "maintenance", on: chance.odds(0.2) },
      task ? { kind: "cancel", task: task.id } : { kind: "rebalance" },
    ]);
  }

  send(command: Command, via?: string): void {
    const { chance, cluster, world } = this.#simulation;
    // Two are enough for requests to race, and each costs a cache.
    const reachable = (via ? [via] : cluster.coordinators.slice(0, 2)).filter((name) => world.host(name).isUp);
    if (reachable.length > 0) void issue(this.#simulation, chance.pick(reachable), command);
  }
}
