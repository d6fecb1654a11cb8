/**
 * Ceph, as far as fencing sees it: monitors, the blocklist, and RBD's exclusive locks.
 *
 * Where Ceph's behaviour depends on luck or on a key's rights, this takes the worse case. A lock keeps no live client
 * from writing. A dead client's lock stops a guest from booting. A client that was once barred is of no use to its
 * guest, and yet counts as a writer again when its address leaves the blocklist.
 */

import type { CephSummary, Osd } from "../../src/host/ceph/ceph_cluster.ts";
import type { CephFencing } from "../../src/host/ceph/ceph_fencing.ts";
import { withDeadline } from "../../src/host/clock.ts";
import { Refusal } from "../../src/model/refusal.ts";
import type { Host, Process, World } from "./world.ts";

export interface CephClient {
  readonly host: Host;
  /** Those that it writes to. */
  readonly volumes: readonly string[];
  readonly isGone: boolean;
  /** Why its guest's writes fail from now on, if they do. */
  brokenBy: string | undefined;
}

const DEADLINE_MS = 5000;

export class CephTwin {
  readonly blocklist = new Set<string>();
  /** Those entries that an admin has made, with an expiry of their own. */
  readonly blocklistedByHand = new Set<string>();
  readonly locks = new Map<string, CephClient>();
  readonly markedDown: string[] = [];
  /** Storage addresses. A host that has none here goes by its name. */
  readonly addresses = new Map<Host, string>();
  /** What the monitors report. */
  healthChecks: CephSummary["checks"] = [];
  osds: Partial<Osd>[] = [];
  readonly #monitors: readonly Host[];
  /** `osds` hangs all I/O, and `all` the monitors too. */
  stalled: "osds" | "all" | null = null;
  /** How long a call takes. */
  delayMs: () => number = () => 0;
  /** Asked after each call has had its effect. */
  losesReply: () => boolean = () => false;

  constructor(readonly world: World, monitors: readonly string[] = ["ceph"]) {
    this.#monitors = monitors.map((name) => world.host(name));
  }

  isBarred(host: Host): boolean {
    return this.blocklist.size > 0 && this.blocklist.has(this.addresses.get(host) ?? host.name);
  }

  answers(host: Host, what: "monitors" | "osds"): boolean {
    if (this.stalled === "all" || this.stalled === what) return false;
    const monitors = this.#monitors;
    const talk = (a: Host, b: Host): boolean => this.world.canTalk(a, b, "storage");
    return monitors.some((one) => talk(host, one) && monitors.filter((m) => talk(one, m)).length * 2 > monitors.length);
  }

  lock(client: CephClient, { isBooting }: { isBooting: boolean }): void {
    if (this.isBarred(client.host)) return void (client.brokenBy = "the blocklist");
    for (const volume of client.volumes) {
      const holder = this.locks.get(volume);
      if (isBooting && holder && (holder.isGone || this.isBarred(holder.host))) client.brokenBy = "a stale lock";
      else this.locks.set(volume, client);
    }
  }

  /** What a client does as it closes cleanly. */
  unlock(client: CephClient): void {
    if (this.isBarred(client.host) || !this.answers(client.host, "osds")) return;
    for (const volume of client.volumes) if (this.locks.get(volume) === client) this.locks.delete(volume);
  }

  health(process: Process) {
    const ask = <T>(answer: () => T) => () =>
      process.call(0, () => {
        if (this.answers(process.host, "monitors")) return answer();
        throw new Refusal("unavailable", "Ceph did not answer in time");
      });
    return { cluster: { summary: ask(() => ({ checks: this.healthChecks })) }, osds: { list: ask(() => this.osds) } };
  }

  connect(process: Process = this.world.host("client").spawn("client")): CephFencing {
    const { host } = process;
    const call = <T>(needs: "monitors" | "osds", work: () => T): Promise<T> => {
      const answer = process.call(this.delayMs(), () => {
        if (!this.answers(host, needs)) return new Promise<T>(() => {});
        const result = work();
        return this.losesReply() ? new Promise<T>(() => {}) : result;
      });
      return withDeadline(
        process.clock,
        DEADLINE_MS,
        answer,
        () => new Refusal("unavailable", "Ceph did not answer in time"),
      );
    };
    const note = (what: string): void => this.world.note("ceph", `${host.name} ${what}`);
    return {
      blocklist: (address) =>
        call("monitors", () => {
          if (!this.blocklist.has(address)) note(`blocklists ${address}`);
          this.blocklist.add(address);
          this.blocklistedByHand.delete(address);
          for (const holder of this.locks.values()) if (this.isBarred(holder.host)) holder.brokenBy = "the blocklist";
        }),
      unblocklist: (address) =>
        call("monitors", () => {
          if (this.blocklist.delete(address)) note(`takes ${address} off the blocklist`);
        }),
      isBlocklisted: (address) => call("monitors", () => this.blocklist.has(address)),
      listBlocklist: () =>
        call(
          "monitors",
          () => [...this.blocklist].map((address) => ({ address, isOurs: !this.blocklistedByHand.has(address) })),
        ),
      markHostDown: (node) => call("monitors", () => void this.markedDown.push(node)),
      lockHolders: (volume) =>
        call("osds", () => {
          const holder = this.locks.get(volume)?.host;
          return holder ? [this.addresses.get(holder) ?? holder.name] : [];
        }),
      breakLocks: (volume) =>
        call("osds", () => {
          if (this.isBarred(host)) throw new Refusal("unavailable", `Cannot open ${volume}: this host is blocklisted`);
          const holder = this.locks.get(volume);
          if (!holder) return 0;
          note(`breaks the lock of ${holder.host.name} on ${volume}`);
          holder.brokenBy = "the breaking of its lock";
          this.locks.delete(volume);
          return 1;
        }),
    };
  }
}
