/** Runs the DHCP server for one term. It starts from the leases in the records, and each change goes back to them. */

import { withDeadline } from "../../../host/clock.ts";
import type { ServedLease } from "../../../host/guest_networking.ts";
import { Loop } from "../../../host/loop.ts";
import type { takingTurns } from "../../../host/turns.ts";
import { Subnet } from "../../../model/network/addresses.ts";
import { isManaged, type Lease, leaseKey, type ManagedNetwork } from "../../../model/records/network.ts";
import { messageOf } from "../../../model/refusal.ts";
import { leaseNames } from "../../../policy/lease_names.ts";
import { LEASES, NETWORKS, RESERVATIONS, VMS } from "../../../store/collections.ts";
import type { Term } from "../../../store/leadership.ts";
import type { NodeContext } from "../world.ts";

const SWEEP_INTERVAL_MS = 60_000;
/** A lease that is missing from two readings this far apart has ended, and was not just being rewritten. */
const SECOND_LOOK_MS = 1000;
const LEASES_PER_TRANSACTION = 500;
const LAST_COPY_PATIENCE_MS = 1000;

function isSame(one: Lease, other: Lease | undefined): boolean {
  return (["address", "hostname", "expiresAtMs", "clientId"] as const).every((key) => one[key] === other?.[key]);
}

export class DhcpKeeper {
  readonly #context: NodeContext;
  readonly #term: Term;
  readonly #inTurn: ReturnType<typeof takingTurns>;
  readonly #loop: Loop;
  readonly #unwatches: (() => void)[];
  #networks: readonly ManagedNetwork[] = [];
  /** The leases that the server and the records have both had. Undefined until the server has been given them. */
  #shared: Map<string, Lease> | undefined;
  #missingSinceMs = new Map<string, number>();
  #stopped = false;

  constructor(context: NodeContext, term: Term, inTurn: ReturnType<typeof takingTurns>) {
    this.#context = context;
    this.#term = term;
    this.#inTurn = inTurn;
    this.#loop = new Loop(context, "Keeping the DHCP leases", async () => {
      if (this.#shared) await inTurn(() => this.#pass());
      return this.#missingSinceMs.size > 0 ? SECOND_LOOK_MS : SWEEP_INTERVAL_MS;
    });
    this.#unwatches = [
      context.guestNetworking.dhcp.watch(() => this.#loop.wake()),
      // A new VM's name has to be there before its guest asks. Any other change can wait for the next pass.
      context.store.subscribe((change) => {
        if (change?.collection === VMS && context.store.entry(VMS, change.key)?.value?.unfinished) this.#loop.wake();
      }),
    ];
  }

  async serve(networks: readonly ManagedNetwork[]): Promise<void> {
    this.#networks = networks;
    await this.#inTurn(() => this.#pass());
    if (this.#missingSinceMs.size > 0) this.#loop.wake();
  }

  /** In a planned change the term still stands here, so the last leases reach the next primary. */
  async stop(): Promise<void> {
    const { clock, store, log, guestNetworking: { dhcp } } = this.#context;
    this.#stopped = true;
    for (const unwatch of this.#unwatches) unwatch();
    void this.#loop.stop();
    const last = this.#inTurn(async () => {
      await dhcp.stop();
      if (this.#shared && store.isCurrent) await this.#record(this.#shared, await this.#served());
    });
    await withDeadline(clock, LAST_COPY_PATIENCE_MS, last, () => new Error("it takes too long"))
      .catch((error) => log.debug(`Cannot record the last leases: ${messageOf(error)}`));
  }

  /** Those that lie in some network's subnet. Of two for one guest, the later. */
  #placed(leases: readonly ServedLease[]): Map<string, Lease> {
    const subnets = this.#context.store.list(NETWORKS).filter(isManaged)
      .flatMap(({ vni, ip4 }) => ip4 ? { vni, subnet: new Subnet(ip4.network) } : []);
    const placed = leases.toSorted((one, other) => one.expiresAtMs - other.expiresAtMs).flatMap((lease) => {
      const home = subnets.find(({ subnet }) => subnet.hasHost(lease.address));
      return home ? { ...lease, vni: home.vni } : [];
    });
    return new Map(placed.map((lease) => [leaseKey(lease), lease]));
  }

  async #served(): Promise<Map<string, Lease>> {
    return this.#placed(await this.#context.guestNetworking.dhcp.readLeases());
  }

  async #pass(): Promise<void> {
    const { store, clock, guestNetworking: { dhcp } } = this.#context;
    if (this.#stopped || !store.isCurrent) return;
    if (!this.#shared) {
      const stored = store.list(LEASES);
      const leases = this.#placed(stored.filter(({ expiresAtMs }) => expiresAtMs > clock.wallMs()));
      await dhcp.stop();
      await dhcp.writeLeases([...leases.values()]);
      this.#shared = new Map(stored.map((lease) => [leaseKey(lease), lease]));
    }
    const shared = this.#shared;
    const revoked = [...shared.keys()].filter((key) => !store.entry(LEASES, key));
    // An import brings leases that another server gave out.
    const brought = this.#placed(store.list(LEASES).filter((lease) => !shared.has(leaseKey(lease))));
    if (revoked.length > 0 || brought.size > 0) {
      // dnsmasq has no way to be told, and reads its leases only when it starts.
      await dhcp.stop();
      const all = new Map([...brought, ...await this.#served()]);
      await dhcp.writeLeases([...all].filter(([key]) => !revoked.includes(key)).map(([, one]) => one));
      for (const [key, lease] of brought) shared.set(key, lease);
      for (const key of revoked) shared.delete(key);
    }
    const vnis = new Set(this.#networks.map(({ vni }) => vni));
    const reservations = store.list(RESERVATIONS).filter(({ vni }) => vnis.has(vni));
    await dhcp.serve(this.#networks, reservations, leaseNames(store.list(VMS), store.list(LEASES), reservations));
    await this.#record(shared, await this.#served());
  }

  async #record(shared: Map<string, Lease>, served: Map<string, Lease>): Promise<void> {
    const { store, clock } = this.#context;
    const nowMs = clock.monotonicMs();
    const missing = store.list(LEASES).map(leaseKey).filter((key) => !served.has(key));
    this.#missingSinceMs = new Map(missing.map((key) => [key, this.#missingSinceMs.get(key) ?? nowMs]));
    const ended = [...this.#missingSinceMs].filter(([, sinceMs]) => nowMs - sinceMs >= SECOND_LOOK_MS);
    // An address that has gone to another guest must not have two leases, even for a moment.
    const addresses = new Set([...served.values()].map(({ address }) => address));
    const replaced = missing.filter((key) => addresses.has(store.get(LEASES, key)?.address ?? ""));
    const changed = [...served].filter(([key, lease]) => !isSame(lease, shared.get(key)));
    const keys = [...new Set([...replaced, ...ended.map(([key]) => key), ...changed.map(([key]) => key)])];
    for (let at = 0; at < keys.length; at += LEASES_PER_TRANSACTION) {
      const some = keys.slice(at, at + LEASES_PER_TRANSACTION).map((key) => ({ key, lease: served.get(key) }));
      await this.#term.transact((transaction) => {
        for (const { key, lease } of some) {
          if (lease && transaction.get(NETWORKS, String(lease.vni))) transaction.put(LEASES, key, lease);
          else transaction.delete(LEASES, key);
        }
      });
      for (const { key, lease } of some) {
        this.#missingSinceMs.delete(key);
        if (lease) shared.set(key, lease);
        else shared.delete(key);
      }
    }
  }
}
