/** A scenario is a cluster, its VMs, and a list of steps. The invariants hold throughout, as for any seed. */

import assert from "node:assert/strict";
import { FAULTS, NODES, ONLY, PRIMARY, VMS } from "../../src/store/collections.ts";
import type { TwinCluster } from "../twins/cluster.ts";
import { type Command, type Guest, issue, populate, uuidOf } from "./commands.ts";
import { describe, type Fault, inject, type Mend } from "./faults.ts";
import { clusterProblem, overbooking, vmProblem, vmsProblem } from "./invariants/recovery.ts";
import { outcomeOf } from "./run.ts";
import { RECOVERY_BOUND_MS } from "./seed.ts";
import { type Shape, Simulation } from "./simulation.ts";
import type { StorageWorld } from "./storage/storage_world.ts";

export interface Expectation {
  /** Each VM runs and can write, on one of these nodes and no other that is not blocklisted. */
  runs?: Record<string, readonly string[]>;
  down?: readonly string[];
  /** These have not booted again since the start. */
  undisturbed?: readonly string[];
  /** Exactly these nodes have ever been taken for dead. */
  fenced?: readonly string[];
  /** Exactly these faults stand. */
  faults?: readonly string[];
  /** Exactly these nodes have the floating addresses. */
  floating?: readonly string[];
  /** Exactly these nodes are on Ceph's blocklist. */
  blocklisted?: readonly string[];
  notPrimary?: string;
  /** These nodes have no QEMU. */
  empty?: readonly string[];
}

export type Step =
  | { fault: Fault }
  | { command: Command }
  /** Does not wait for the answer, which may be a refusal. */
  | { send: Command | ((storage: StorageWorld) => Command) }
  | { slowFilesMs: number }
  /** Asks to cancel the one task of this name that runs, which may be refused. */
  | { cancel: string }
  /** Runs until a process is about to make, or has made, a call on Ceph, such as `before remove`. */
  | { untilCall: string }
  /** Runs until Ceph, the files or the records are as this wants. */
  | { when: (storage: StorageWorld) => unknown }
  | { waitS: number }
  /** Runs until the history gets a line that matches. */
  | { until: RegExp }
  | { expect: Expectation; withinS?: number }
  /** Mends every fault so far. */
  | "mend"
  /** Mends every fault so far, and waits until nothing is left of them. */
  | "heal";

export interface Scenario {
  shape?: Shape;
  /** By default vm1 on hv1, vm2 on hv2, and so on. */
  guests?: readonly (Guest & { node: string })[];
  /** hv1 is primary when these begin. */
  steps: readonly Step[];
}

function unmet(cluster: TwinCluster, boots: ReadonlyMap<string, number>, expected: Expectation): string | undefined {
  const { names, hypervisors, ceph } = cluster;
  const copiesOf = (vm: string) => hypervisors.qemus().filter(({ name, host }) => name === vm && !ceph.isBarred(host));
  const differs = (what: string, found: string[], wanted: readonly string[] | undefined): string | false =>
    wanted !== undefined && `${found.sort()}` !== `${[...wanted].sort()}` && `${what}: [${found}], not [${wanted}]`;
  const standing = cluster.allStored(FAULTS).filter(({ resolvedAtMs }) => resolvedAtMs === null).map(({ id }) => id);
  const fenced = cluster.allStored(NODES).filter(({ fenceCount }) => fenceCount > 0).map(({ name }) => name);
  const primary = cluster.stored(PRIMARY, ONLY)?.node;
  return [
    ...Object.entries(expected.runs ?? {}).map(([vm, nodes]) => {
      const [copy, ...others] = copiesOf(vm);
      const runs = copy?.state === "running" && !copy.brokenBy && nodes.includes(copy.host.name) && others.length === 0;
      return !runs &&
        `${vm} does not run on ${nodes.join(" or ")}: ${vmProblem(cluster, cluster.stored(VMS, uuidOf(vm))!)}`;
    }),
    ...(expected.down ?? []).map((vm) => copiesOf(vm).length > 0 && `${vm} is not down`),
    ...(expected.undisturbed ?? []).map((vm) => copiesOf(vm)[0]?.boot !== boots.get(vm) && `${vm} was disturbed`),
    ...(expected.empty ?? []).map((node) => hypervisors.on(node).domains.size > 0 && `${node} still has a QEMU`),
    differs("fenced", fenced, expected.fenced),
    differs("faults", standing, expected.faults),
    differs("floating", names.filter((name) => cluster.node(name).networks.hasFloating), expected.floating),
    differs("blocklisted", names.filter((name) => ceph.isBarred(cluster.node(name).host)), expected.blocklisted),
    expected.notPrimary && (primary ?? expected.notPrimary) === expected.notPrimary && "there is no new primary",
    overbooking(cluster),
  ].find(Boolean) || undefined;
}

async function runScenario(simulation: Simulation, { guests, steps }: Scenario): Promise<void> {
  const { clock, cluster, storage, world } = simulation;
  await populate(simulation, guests ?? cluster.names.map((node, index) => ({ vm: `vm${index + 1}`, node })));
  await clock.run(issue(simulation, "hv1", { kind: "primary", node: "hv1" }));
  const inPlace = (): string | undefined => unmet(cluster, new Map(), { floating: ["hv1"] }) ?? vmsProblem(cluster);
  await simulation.require(inPlace, 30_000);
  const boots = new Map(cluster.hypervisors.qemus().map(({ name, boot }) => [name, boot]));
  const mends: Mend[] = [];
  let lines: string[] = [];
  simulation.onNote.push((who, what) => lines.push(`${who} ${what}`));

  for (const step of steps) {
    if (step === "mend" || step === "heal") {
      world.note("MENDED", "everything");
      for (const mend of mends.splice(0)) mend();
      if (step === "heal") {
        await simulation.require(() => clusterProblem(cluster) ?? storage?.problem(), RECOVERY_BOUND_MS);
      }
    } else if ("fault" in step) {
      world.note("FAULT", describe(step.fault));
      mends.push(inject(cluster, step.fault));
    } else if ("command" in step) {
      if (!await clock.run(issue(simulation, "hv1", step.command))) {
        throw new Error(`Refused: ${describe(step.command)}`);
      }
    } else if ("send" in step) {
      void issue(simulation, "hv1", typeof step.send === "function" ? step.send(storage!) : step.send);
    } else if ("slowFilesMs" in step) storage!.files.delayMs = () => step.slowFilesMs;
    else if ("cancel" in step) {
      const task = storage!.near.records.running(step.cancel)[0]!.id;
      await clock.run(issue(simulation, cluster.coordinators.at(-1)!, { kind: "cancel", task }));
    } else if ("untilCall" in step) {
      let isCalled = false;
      cluster.ceph.onCall = (call) => void (isCalled ||= call === step.untilCall);
      if (!await clock.until(() => isCalled, RECOVERY_BOUND_MS)) throw new Error(`Nobody called: ${step.untilCall}`);
    } else if ("when" in step) {
      if (!await clock.until(() => !!step.when(storage!), RECOVERY_BOUND_MS)) {
        throw new Error(`It never came to ${step.when}`);
      }
    } else if ("until" in step) {
      const seen = await clock.until(() => lines.splice(0).some((line) => step.until.test(line)), RECOVERY_BOUND_MS);
      if (!seen) throw new Error(`It never happened: ${step.until}`);
    } else if ("waitS" in step) await clock.advance(step.waitS * 1000);
    else await simulation.require(() => unmet(cluster, boots, step.expect), (step.withinS ?? 0) * 1000);
    lines = [];
  }
}

const TIMINGS = 5;

/** Makes each a test, named by its rule, that runs under several timings. */
export function testScenarios(scenarios: Record<string, Scenario>): void {
  for (const [rule, scenario] of Object.entries(scenarios)) {
    Deno.test(rule, async () => {
      for (let seed = 0; seed < TIMINGS; seed++) {
        const simulation = new Simulation(seed, scenario.shape ?? {});
        const { problem, history } = await outcomeOf(simulation, () => runScenario(simulation, scenario));
        if (problem !== undefined) assert.fail(`${history().join("\n")}\n${problem}`);
      }
    });
  }
}
