/** Runs each check in a loop of its own, so that one that hangs delays neither another nor a keepalive. */

import type { Check, CheckResult } from "../../../host/checks/check.ts";
import { withDeadline } from "../../../host/clock.ts";
import { Loop } from "../../../host/loop.ts";
import { messageOf } from "../../../model/refusal.ts";
import { monitoringIntervalMs, type NodeWorld } from "../world.ts";
import type { CheckResults } from "./check_results.ts";

/** PVC's own plugins may still lie in the plugin directory. These three have no check object to take their place. */
const RESERVED_NAMES = ["kydb", "lbvt", "wdog"];
const HUNG_AFTER_MS = 300_000;

export class CheckRunner {
  readonly #world: NodeWorld;
  readonly #results: CheckResults;
  readonly #discovery: Loop;
  readonly #running = new Map<Check, Loop>();
  #hasLooked = false;
  #stopped = false;

  constructor(world: NodeWorld, own: readonly Check[], results: CheckResults) {
    this.#world = world;
    this.#results = results;
    this.#discovery = new Loop(world, "Looking for health checks", async () => {
      const found = await world.hostChecks();
      if (!this.#stopped) this.#keepRunning([...own, ...found]);
      return monitoringIntervalMs(world.config);
    });
    this.#discovery.wake();
  }

  /** Whether every check has a result. */
  get isComplete(): boolean {
    return this.#hasLooked && [...this.#running.keys()].every(({ name }) => this.#results.has(name));
  }

  async stop(): Promise<void> {
    this.#stopped = true;
    void this.#discovery.stop();
    await Promise.all([...this.#running.keys()].map((check) => this.#end(check)));
  }

  /** Of two checks with one name, the first runs. */
  #keepRunning(checks: readonly Check[]): void {
    const unwanted = [...RESERVED_NAMES, ...this.#world.config.monitoring.disabled_checks];
    const wanted = checks.filter((check) =>
      !unwanted.includes(check.name) && checks.find(({ name }) => name === check.name) === check
    );
    for (const check of this.#running.keys()) {
      if (wanted.includes(check)) continue;
      void this.#end(check);
      if (!wanted.some(({ name }) => name === check.name)) this.#results.forget(check.name);
    }
    for (const check of wanted) if (!this.#running.has(check)) this.#start(check);
    this.#hasLooked = true;
  }

  async #end(check: Check): Promise<void> {
    void this.#running.get(check)?.stop();
    this.#running.delete(check);
    await check.close?.();
  }

  #start(check: Check): void {
    const { clock, config } = this.#world;
    const intervalMs = Math.max(monitoringIntervalMs(config), check.minIntervalMs ?? 0);
    let underWay: Promise<CheckResult> | undefined;
    let wasFailing = false;
    const loop = new Loop(this.#world, `The check ${check.name}`, async () => {
      // A run that hangs is not started a second time beside itself.
      underWay ??= check.run().finally(() => underWay = undefined);
      const result = await withDeadline(clock, HUNG_AFTER_MS, underWay, () => new Error("it hangs")).catch((error) => ({
        healthDelta: 10,
        message: `The check cannot run: ${messageOf(error)}`,
        advice: `Mend that, or add ${check.name} to monitoring.disabled_checks`,
      }));
      if (!this.#running.has(check)) return undefined;
      const isFirstSign = result.healthDelta > 0 && !wasFailing;
      wasFailing = result.healthDelta > 0;
      if (isFirstSign && check.confirmAfterMs) return check.confirmAfterMs;
      this.#results.report(check.name, result);
      return intervalMs;
    });
    this.#running.set(check, loop);
    loop.wake();
  }
}
