/** Management controllers, which really switch their host's power. One is found by its host's name as the address. */

import type { BmcConnector } from "../../src/host/bmc/bmc.ts";
import { withDeadline } from "../../src/host/clock.ts";
import { later } from "./clock.ts";
import type { Host, Process, World } from "./world.ts";

/** `deaf` accepts requests and does nothing. `no-power-on` belongs to a server that is broken for good. */
export type BmcFault = "dead" | "deaf" | "no-power-on";

const DEADLINE_MS = 3000;

export class BmcTwins {
  readonly faults = new Map<string, BmcFault>();
  /** How long a call takes, and then how long the power takes to follow. */
  delayMs: () => number = () => 0;
  /** Told when a BMC is about to cut a host's power, and who asked. */
  onPowerOff: (host: Host, asker: Process) => void = () => {};
  readonly #lastDueMs = new Map<string, number>();
  readonly #openOrders = new Set<{ host: string }>();

  constructor(readonly world: World) {}

  /** A BMC that loses its own power forgets what it was about to do. */
  dropOrders(host: string): void {
    for (const order of this.#openOrders) if (order.host === host) this.#openOrders.delete(order);
  }

  connector(process: Process = this.world.host("client").spawn("client")): BmcConnector {
    const { world } = this;
    return (access) => {
      const name = access.driver === "ipmi" ? access.host : new URL(access.url).hostname;
      const call = <T>(work: (host: Host) => T): Promise<T> => {
        const answer = process.call(this.delayMs(), () => {
          const never = new Promise<T>(() => {});
          const host = world.hosts.get(name);
          if (!host || this.faults.get(name) === "dead" || !world.carries(process.host, host, "bmc")) return never;
          return world.carries(host, process.host, "bmc") ? work(host) : never;
        });
        return withDeadline(process.clock, DEADLINE_MS, answer, () => new Error(`The BMC at ${name} does not answer`));
      };
      return {
        power: () => call((host) => host.isPowered ? "on" : "off"),
        setPower: (state) =>
          call((host) => {
            const fault = this.faults.get(name);
            world.note(`${name}/bmc`, `${process.host.name} asks for power ${state}${fault ? ` (${fault})` : ""}`);
            if (state === "on" && fault === "no-power-on") throw new Error(`The BMC at ${name} cannot power it on`);
            if (fault === "deaf") return;
            // A BMC carries out its orders in turn.
            const nowMs = world.clock.monotonicMs();
            const dueMs = Math.max(nowMs + this.delayMs(), this.#lastDueMs.get(name) ?? 0);
            this.#lastDueMs.set(name, dueMs > nowMs ? dueMs + 0.001 : 0);
            const order = { host: name };
            this.#openOrders.add(order);
            later(world.clock, dueMs - nowMs, () => {
              if (!this.#openOrders.delete(order)) return;
              if (state === "on") return host.powerOn();
              this.onPowerOff(host, process);
              host.powerOff();
            });
          }),
      };
    };
  }
}
