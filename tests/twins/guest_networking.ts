/** A host's guest bridges, gateways and DHCP server. The bridges outlast a daemon, and the DHCP server does not. */

import type { GuestNetworking, ServedLease } from "../../src/host/guest_networking.ts";
import type { Acl, Reservation } from "../../src/model/records/network.ts";
import type { Host, Process } from "./world.ts";

export class GuestNetworkingTwin {
  bridges = new Set<number>();
  acls: readonly Acl[] = [];
  leases: ServedLease[] = [];
  /** By VNI, why its devices cannot be made. */
  readonly obstacles = new Map<number, string>();
  /** How long making the devices takes. */
  delayMs = 0;
  #gateways = { vnis: [] as number[], endMs: -Infinity };
  #dhcp:
    | { process: Process; vnis: number[]; reservations: readonly Reservation[]; names: ReadonlyMap<string, string> }
    | undefined;
  #onLease = (): void => {};

  constructor(readonly host: Host) {
    host.onPowerOff.push(() => {
      this.bridges = new Set();
      this.acls = this.leases = [];
      this.#gateways.endMs = -Infinity;
    });
  }

  get gateways(): number[] {
    return this.host.world.clock.monotonicMs() < this.#gateways.endMs ? this.#gateways.vnis : [];
  }

  get serving():
    | { vnis: number[]; reservations: readonly Reservation[]; names: ReadonlyMap<string, string> }
    | undefined {
    return this.#dhcp?.process.isAlive ? this.#dhcp : undefined;
  }

  /** What the DHCP server does when guests come and go. */
  setLeases(leases: ServedLease[]): void {
    if (!this.serving) throw new Error(`${this.host.name} serves no DHCP`);
    this.leases = leases;
    this.#onLease();
  }

  connect(process: Process): GuestNetworking {
    const { clock } = this.host.world;
    const call = <T>(work: () => T, delayMs = 0): Promise<T> =>
      process.call(delayMs, () => process.isAlive ? work() : undefined as T);
    const vnisOf = (networks: readonly { vni: number }[]): number[] => networks.map(({ vni }) => vni);
    return {
      links: {
        ensure: (networks, _, isSpared = () => false) =>
          call(() => {
            const made = vnisOf(networks).filter((vni) => !this.obstacles.has(vni));
            this.bridges = new Set([...[...this.bridges].filter(isSpared), ...made]);
            return new Map(this.obstacles);
          }, this.delayMs),
        watch: () => () => {},
      },
      firewall: { ensure: (_, acls) => call(() => (this.acls = acls, new Map())) },
      gateways: {
        renew: (networks, leaseMs) =>
          call(() => (this.#gateways = { vnis: vnisOf(networks), endMs: clock.monotonicMs() + leaseMs }, new Map())),
        drop: () => call(() => void (this.#gateways.endMs = -Infinity)),
      },
      dhcp: {
        serve: (networks, reservations, names) =>
          call(() => void (this.#dhcp = { process, vnis: vnisOf(networks), reservations, names })),
        stop: () => call(() => this.#dhcp = undefined),
        readLeases: () => call(() => this.leases),
        writeLeases: (leases) => call(() => void (this.leases = [...leases])),
        watch: (onChange) => {
          this.#onLease = () => process.deliver(onChange);
          return () => this.#onLease = () => {};
        },
      },
    };
  }
}

/** nft's grammar is not imitated: the one word that this twin does not know is "nonsense". */
export function tryAclRulesTwin(rules: readonly string[]): Promise<string | undefined> {
  return Promise.resolve(
    rules.some((rule) => rule.includes("nonsense")) ? "syntax error, unexpected string" : undefined,
  );
}
