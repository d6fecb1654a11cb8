/** What one seed does: it picks a cluster, lets a storm rage, perhaps loses some nodes for good, and heals the rest. */

import type { Config } from "../../src/model/config/config.ts";
import { footprintsOf } from "../../src/policy/vm_state.ts";
import { NODE_STATUS, NODES, ONLY, SETTINGS, VM_STATUS } from "../../src/store/collections.ts";
import { Chance } from "../twins/chance.ts";
import { issue, populate } from "./commands.ts";
import { describe, type Fault, inject } from "./faults.ts";
import { clusterProblem, vmsProblem } from "./invariants/recovery.ts";
import { type Shape, Simulation } from "./simulation.ts";
import { followAdvice, restartBarredGuests } from "./storage/admin.ts";
import { openWork } from "./storage/leftovers.ts";
import { StorageStorm } from "./storage/storm.ts";
import { Storm } from "./storm.ts";

export const THREE_SITES: Shape = { nodes: 5, coordinators: 5, sites: [["hv1", "hv2"], ["hv3", "hv4"], ["hv5"]] };

const [ONE, THREE, FIVE, TWELVE] = [{ nodes: 1 }, { nodes: 3 }, { nodes: 5 }, { nodes: 12 }];
const WITH_STORAGE: readonly Shape[] = [
  ...[ONE, ONE, THREE, THREE].map((shape) => ({ ...shape, storage: "alone" } as const)),
  ...[ONE, ONE, THREE].map((shape) => ({ ...shape, storage: "mirrored" } as const)),
];
const USUAL = [...Array(3).fill([THREE, THREE, FIVE, THREE_SITES]).flat(), ...WITH_STORAGE];
/** Seeds take these in turn. Small clusters are cheap, and faults meet more often in them. */
const SHAPES: readonly Shape[] = [ONE, ...USUAL, TWELVE, ...USUAL];

export const shapeOf = (seed: number): Shape => SHAPES[seed % SHAPES.length]!;

/** A boot, a fence, and the longest back-off between two starts, with room to spare. */
export const RECOVERY_BOUND_MS = 180_000;
/** A drain gives up when nothing has moved for this long. */
const STALLED_DRAIN_MS = 300_000;
/** A fence that was decided just before the healing can still strike this much later. */
const STEADY_MS = 12_000;

function drawConfig(chance: Chance, config: Config): void {
  const { fencing, timer } = config;
  timer.vm_shutdown_timeout = 20;
  if (chance.odds(0.1)) fencing.actions.failed_fence = "none";
  if (chance.odds(0.05)) fencing.actions.successful_fence = "none";
  if (chance.odds(0.1)) fencing.intervals.suicide_intervals = 4;
  if (chance.odds(0.25)) fencing.driver = "none";
}

export function simulationOf(seed: number): Simulation {
  const chance = new Chance(~seed);
  const memoryMiB = chance.odds(0.25) && !shapeOf(seed).storage ? 4096 : 16_384;
  const configure = (config: Config): void => drawConfig(chance, config);
  return new Simulation(seed, { ...shapeOf(seed), memoryMiB, configure });
}

/** Somebody presses the power button of each server that a fence has left off. */
function switchOn({ cluster }: Simulation, except: readonly string[] = []): void {
  for (const name of cluster.names) if (!except.includes(name)) cluster.node(name).host.powerOn();
}

/** Runs until `findProblem` has found none for a while. */
async function untilSteady(simulation: Simulation, findProblem: () => string | undefined): Promise<void> {
  const { clock } = simulation;
  let troubleAtMs = clock.monotonicMs();
  await simulation.require(() => {
    switchOn(simulation);
    restartBarredGuests(simulation, "hv1");
    const problem = findProblem();
    if (problem) troubleAtMs = clock.monotonicMs();
    return problem ?? (clock.monotonicMs() - troubleAtMs < STEADY_MS ? "the cluster is not steady" : undefined);
  }, RECOVERY_BOUND_MS + STEADY_MS);
}

/** Some nodes stay dead, BMCs and all, and their VMs have to run on the others. */
async function loseForGood(simulation: Simulation, nodes: readonly string[]): Promise<void> {
  const { chance, clock, cluster, storage, world } = simulation;
  const via = cluster.coordinators.find((name) => !nodes.includes(name))!;
  const osd = storage && [...cluster.ceph.osds.byId.values()].find(({ host }) => nodes.includes(host!));
  if (osd) {
    void issue(simulation, via, { kind: "osd.remove", osd: osd.id });
    await clock.advance(chance.spread(100, 10_000));
  }
  const fault: Fault = { kind: "power cut", nodes, bmc: "dead" };
  world.note("FAULT", `${describe(fault)}, for good`);
  const mend = inject(cluster, fault);
  const isDraining = (): boolean =>
    !!storage?.near.records.running("osd.remove").some(({ status }) => status.startsWith("Draining"));
  let turn = 0;
  // The admin undoes what the storm's commands left in the way, and fences a node that said it had stopped on purpose.
  const actAsAdmin = (): void => {
    if (turn++ % 10 === 0) {
      switchOn(simulation, nodes);
      restartBarredGuests(simulation, via);
      if (cluster.stored(SETTINGS, ONLY)?.maintenance) void issue(simulation, via, { kind: "maintenance", on: false });
      for (const { name: node, domainState, fence } of cluster.allStored(NODES)) {
        if (!nodes.includes(node) && domainState !== "ready") void issue(simulation, via, { kind: "ready", node });
        const hasStopped = nodes.includes(node) && cluster.stored(NODE_STATUS, node)?.daemonState === "stop";
        if (hasStopped && !fence) void issue(simulation, via, { kind: "fence", node });
      }
    }
  };
  await simulation.require(() => {
    actAsAdmin();
    // With no BMC to confirm it, nothing shows that a VM has stopped writing outside Ceph.
    return (storage && !isDraining() ? openWork(storage.near) : undefined) ?? vmsProblem(
      cluster,
      (vm) => !footprintsOf(vm, cluster.stored(VM_STATUS, vm.uuid)).some((each) => each.writesOutsideCeph),
    );
  }, RECOVERY_BOUND_MS);
  // Data cannot move to an OSD of a dead node, so a drain may have to give up.
  if (storage && isDraining()) {
    await simulation.require(() => {
      actAsAdmin();
      return openWork(storage.near);
    }, STALLED_DRAIN_MS + RECOVERY_BOUND_MS);
  }
  const isOsdLeft = (): boolean => !!osd && cluster.ceph.osds.byId.get(osd.id) === osd;
  if (isOsdLeft()) {
    await simulation.require(() => {
      switchOn(simulation, nodes);
      if (turn++ % 10 === 0) void issue(simulation, via, { kind: "osd.remove", osd: osd!.id, force: true });
      return isOsdLeft() ? `OSD ${osd!.id} of a dead node cannot be removed` : undefined;
    }, RECOVERY_BOUND_MS);
  }
  world.note("MENDED", describe(fault));
  mend();
}

export async function runSeed(simulation: Simulation): Promise<void> {
  const { chance, clock, cluster, shape, storage, world } = simulation;
  const { names, hypervisors, config: { fencing } } = cluster;
  const guests = Array.from({ length: storage ? 3 : Math.min(12, 2 * names.length) }, (_, index) => ({
    vm: `vm${index + 1}`,
    memoryMiB: chance.pick([512, 1024, 2048]),
    iscsi: (!storage && chance.odds(0.1)) || undefined,
    shareable: chance.odds(storage ? 0.05 : 0.2) || undefined,
    tpm: (!storage && chance.odds(0.35)) || undefined,
    twoVolumes: storage && (index === 0 || chance.odds(0.5)),
  }));
  for (const { vm } of guests) {
    if (chance.odds(0.15)) hypervisors.ignoresAcpi.add(vm);
    if (chance.odds(0.1)) hypervisors.unmigratable.add(vm);
  }
  world.note("simulation", `${names.length} nodes of ${shape.memoryMiB} MiB, fencing ${JSON.stringify(fencing)}`);
  await populate(simulation, guests);

  const storm = new Storm(simulation);
  if (storage) new StorageStorm(simulation, storage, storm);
  await clock.advance(chance.between(30_000, 90_000));
  storm.calm();
  const recovers = Object.values(fencing.actions).every((action) => action === "migrate") && shape.memoryMiB! > 4096;
  if (recovers && names.length > 1 && (shape.sites || chance.odds(0.4))) {
    const plain = names.slice(cluster.coordinators.length);
    const some = [chance.pick(cluster.coordinators), ...plain.length > 0 ? chance.some(plain, plain.length / 2) : []];
    await loseForGood(simulation, shape.sites ? chance.pick(shape.sites) : some);
  }

  world.note("simulation", "everything is healed");
  if (!storage) return await untilSteady(simulation, () => clusterProblem(cluster));
  const unsettled = (): string | undefined =>
    storage.sites.map((site) => openWork(site) ?? clusterProblem(site.cluster)).find(Boolean);
  await untilSteady(simulation, unsettled);
  if (followAdvice(simulation, storage)) await untilSteady(simulation, unsettled);
  await simulation.require(() => storage.problem(), RECOVERY_BOUND_MS);
}
