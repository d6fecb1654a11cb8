/**
 * Ceph in memory. Each process gets the whole adapter from `connect`, and a test reaches past it to `storage`, `guests`,
 * `clients` and `osds`.
 *
 * Where Ceph's behaviour depends on luck, this takes the worse case. A lock keeps no live client from writing. A
 * rollback, a flattening and a removal take several requests, and stay half done if their process dies. A snapshot or a
 * volume that is removed while it is being read gives zeros.
 */

import type { Admit, Ceph } from "../../../src/host/ceph/ceph.ts";
import type { CephSummary } from "../../../src/host/ceph/ceph_cluster.ts";
import type { Host, Process, World } from "../world.ts";
import { Clients } from "./clients.ts";
import { twinClones } from "./clones.ts";
import { Caller, Connection, type Service } from "./connection.ts";
import { twinFencing } from "./fencing.ts";
import { Guests } from "./guests.ts";
import { twinCluster, twinOsds, twinPools } from "./monitors.ts";
import { OsdMap } from "./osd_map.ts";
import { twinSnapshots } from "./snapshots.ts";
import { Storage } from "./storage.ts";
import { twinVolumes } from "./volumes.ts";

const DEADLINES_MS = { monitors: 15_000, osds: 30_000 };
const FENCING_DEADLINES_MS = { monitors: 5000, osds: 5000 };

export class CephTwin {
  readonly storage: Storage;
  readonly clients: Clients;
  readonly guests = new Guests(this);
  readonly osds: OsdMap;
  /** Those entries of the blocklist that an admin has made, with an expiry of their own. */
  readonly blocklistedByHand = new Set<string>();
  readonly flags = new Set<string>();
  /** What the monitors report. */
  healthChecks: CephSummary["checks"] = [];
  /** Lets a guest run on a volume that nobody has made, for tests that are not about storage. */
  allowsMissingVolumes = true;
  /** `osds` hangs all I/O, and `all` the monitors too. */
  stalled: "osds" | "all" | null = null;
  /** How many requests have reached the OSDs. */
  requestCount = 0;
  /** How long a request takes. */
  delayMs: () => number = () => 0;
  /** Asked after each request has had its effect. */
  losesReply: () => boolean = () => false;
  /** Runs in a process around each call on volumes, snapshots or clones, as `before open`. It may wait, or throw. */
  onCall: ((call: string, args: unknown[]) => unknown) | undefined;
  readonly #monitors: readonly Host[];

  /** Each monitor's host has an OSD, and there is a pool `vms`. */
  constructor(readonly world: World, monitors: readonly string[] = ["ceph"]) {
    this.#monitors = monitors.map((name) => world.host(name));
    this.storage = new Storage(world.clock);
    this.clients = new Clients(world, (host) => this.#isConnected(host));
    this.osds = new OsdMap(world, this.storage);
    for (const name of monitors) this.osds.add(name);
    this.storage.addPool("vms", { copies: Math.min(3, monitors.length), minCopies: Math.min(2, monitors.length) });
    this.osds.advance();
  }

  /** The addresses of the hosts that are barred. */
  get blocklist(): Set<string> {
    return this.clients.blocklist;
  }

  isBarred(host: Host): boolean {
    return this.clients.isBlocklisted(host);
  }

  answers(host: Host, what: Service): boolean {
    return this.stalled !== "all" && this.stalled !== what && this.#isConnected(host);
  }

  connect(process: Process = this.world.host("client").spawn("client")): Ceph {
    const general = new Connection(this, process, DEADLINES_MS);
    const fencing = new Connection(this, process, FENCING_DEADLINES_MS);
    const admitting = (admit?: Admit): Ceph => {
      const caller = new Caller(general, admit);
      return {
        fencing: twinFencing(this, new Caller(fencing, admit), general),
        volumes: this.#reporting(twinVolumes(this, caller)),
        snapshots: this.#reporting(twinSnapshots(this, caller)),
        clones: this.#reporting(twinClones(this, caller)),
        cluster: twinCluster(this, caller),
        pools: twinPools(this, caller),
        osds: twinOsds(this, caller),
        admitting,
        close: () => Promise.resolve([general, fencing].forEach((connection) => connection.close())),
      };
    };
    return admitting();
  }

  #reporting<Calls extends object>(calls: Calls): Calls {
    const entries = Object.entries(calls).map(([name, call]) => [name, async (...args: unknown[]) => {
      await this.onCall?.(`before ${name}`, args);
      const result = await call(...args);
      try {
        await this.onCall?.(`after ${name}`, args);
      } catch (error) {
        // The caller never gets the volume that was opened, and so cannot close it.
        if (name === "open") await result.close();
        throw error;
      }
      return result;
    }]);
    return Object.fromEntries(entries);
  }

  /** Whether it reaches a monitor that is in a quorum. */
  #isConnected(host: Host): boolean {
    const monitors = this.#monitors;
    const talk = (a: Host, b: Host): boolean => this.world.canTalk(a, b, "storage");
    return monitors.some((one) => talk(host, one) && monitors.filter((m) => talk(one, m)).length * 2 > monitors.length);
  }
}
