/** One simulated cluster on a virtual clock, with its history, and the invariants checked after every step. */

import { Chance } from "../twins/chance.ts";
import { VirtualClock } from "../twins/clock.ts";
import { TwinCluster, type TwinClusterOptions } from "../twins/cluster.ts";
import { World } from "../twins/world.ts";
import { Acknowledgements } from "./invariants/acknowledgements.ts";
import { watchPrimaries } from "./invariants/one_primary.ts";
import { watchWriters } from "./invariants/one_writer.ts";
import { watchTpms } from "./invariants/tpm.ts";
import { StorageWorld } from "./storage/storage_world.ts";

export interface Shape extends TwinClusterOptions {
  /** The nodes of each site. The links between sites are slow. */
  sites?: readonly (readonly string[])[];
  /** Volumes have contents, which are checked. With `mirrored`, there is a second cluster too. */
  storage?: "alone" | "mirrored";
}

export type Invariant = "one writer" | "one primary" | "nothing lost" | "whole data" | "recovery" | "sound code";

export class Violation extends Error {
  constructor(readonly invariant: Invariant, problem: string) {
    super(`${invariant}: ${problem}`);
  }
}

/** Far more than twelve nodes need. Beyond it, some loop is spinning. */
const MAX_STEPS_PER_SECOND = 60_000;

export class Simulation {
  readonly clock = new VirtualClock();
  readonly world = new World(this.clock);
  readonly chance: Chance;
  readonly cluster: TwinCluster;
  readonly acknowledgements: Acknowledgements;
  readonly storage: StorageWorld | undefined;
  /** Told of each line of the history as it is written. */
  readonly onNote: ((who: string, what: string) => void)[] = [];
  readonly #history: [atMs: number, who: string, what: string][] = [];
  #violation: Violation | undefined;

  constructor(seed: number, readonly shape: Shape) {
    const { world, clock } = this;
    const chance = this.chance = new Chance(seed);
    world.random = chance.next;
    const siteOf = new Map(shape.sites?.flatMap((names, site) => names.map((name) => [name, site])));
    const [nearMs, farMs] = [chance.spread(0.1, 5), chance.between(10, 40)];
    world.latencyMs = (from, to) =>
      (from === to ? 0.05 : siteOf.get(from.name) === siteOf.get(to.name) ? nearMs : farMs) * chance.between(0.5, 1.5);
    let hasNews = false;
    world.note = (who, what) => {
      hasNews = true;
      this.#history.push([clock.monotonicMs(), who, what]);
      for (const listener of this.onNote) listener(who, what);
    };

    const cluster = this.cluster = new TwinCluster(world, {
      bootMs: () => chance.spread(2000, 30_000),
      adapters: (process) => this.storage?.adaptersOf(process) ?? {},
      ...shape,
    });
    for (const host of world.hosts.values()) host.clockRate = chance.between(0.99, 1.01);
    cluster.ceph.delayMs = () => chance.spread(2, 1200);
    cluster.bmcs.delayMs = () => chance.spread(50, 1500);
    cluster.hypervisors.delayMs = (what) => {
      if (what === "call") return chance.spread(0.5, 50);
      if (what === "start") return chance.spread(50, 3000);
      return what === "copy" || what === "shutdown" ? chance.spread(200, 8000) : chance.spread(5, 300);
    };

    this.storage = shape.storage && new StorageWorld(this, shape.storage === "mirrored");
    this.acknowledgements = new Acknowledgements(this);
    watchPrimaries(this);
    const checks = [watchWriters(this), watchTpms(this)];
    let second = { endMs: 0, steps: 0 };
    clock.afterStep = () => {
      this.storage?.check();
      // Whatever changes who can write leaves a line in the history.
      if (hasNews) checks.forEach((check) => check());
      hasNews = false;
      if (clock.monotonicMs() > second.endMs) second = { endMs: clock.monotonicMs() + 1000, steps: clock.steps };
      if (clock.steps - second.steps > MAX_STEPS_PER_SECOND) this.violate("sound code", "a loop is spinning");
      if (this.#violation) throw this.#violation;
    };
  }

  /** Ends the run after this step. It does not throw, since the code under test might catch that. */
  violate(invariant: Invariant, problem: string): void {
    if (this.#violation) return;
    this.#violation = new Violation(invariant, problem);
    this.world.note("VIOLATION", this.#violation.message);
  }

  /** Runs until `findProblem` finds none, and fails with the last one if that takes longer than `limitMs`. */
  async require(findProblem: () => string | undefined, limitMs: number): Promise<void> {
    const deadlineMs = this.clock.monotonicMs() + limitMs;
    for (let problem = findProblem(); problem !== undefined; problem = findProblem()) {
      if (this.clock.monotonicMs() >= deadlineMs) {
        this.violate("recovery", `after ${limitMs / 1000} s, ${problem}`);
        throw this.#violation;
      }
      await this.clock.advance(1000);
    }
  }

  history(): string[] {
    return this.#history.map(([atMs, who, what]) =>
      `${(atMs / 1000).toFixed(3).padStart(8)} ${who.padEnd(12)} ${what}`
    );
  }
}
