/** Makes this host carry every guest network, and reports how each one stands. A stop leaves them all as they are. */

import { networkStatusOf } from "../../../cluster/network/readiness.ts";
import type { Problems } from "../../../host/guest_networking.ts";
import { Loop } from "../../../host/loop.ts";
import { takingTurns } from "../../../host/turns.ts";
import { isManaged, type ManagedNetwork, type Network, type NetworkStatus } from "../../../model/records/network.ts";
import type { BridgePort } from "../../../model/records/vm.ts";
import { closedAcl } from "../../../model/network/acl_rule.ts";
import { messageOf } from "../../../model/refusal.ts";
import { footprintsOf } from "../../../policy/vm_state.ts";
import type { Change } from "../../../store/cache.ts";
import { ACLS, MEMBERS, NETWORK_STATUS, NETWORKS, ONLY, PRIMARY, VM_STATUS, VMS } from "../../../store/collections.ts";
import type { Duties, Term } from "../../../store/leadership.ts";
import type { NodeContext } from "../world.ts";
import { Router, type Turns } from "./router.ts";

/** The timer behind the watches. It finds what raises no event, such as a flushed ruleset. */
const SWEEP_INTERVAL_MS = 10_000;
const RETRY_MS = 3000;

export class NetworkKeeper {
  readonly #context: NodeContext;
  readonly #loop: Loop;
  readonly #reporter: Loop;
  readonly #unsubscribes: (() => void)[];
  /** They outlast a term, so that what one term leaves undone cannot overtake the next. */
  readonly #turns: Turns = { gateways: takingTurns(), dhcp: takingTurns() };
  #reports: NetworkStatus["networks"] | undefined;
  #routable: ManagedNetwork[] | undefined;
  #router: Router | undefined;
  /** True at first, for an earlier daemon's sake. */
  #mayHaveGateways = true;

  constructor(context: NodeContext) {
    this.#context = context;
    this.#loop = new Loop(context, "Keeping the guest networks", () => this.#pass());
    this.#reporter = new Loop(context, "Reporting the guest networks", () => this.#report());
    this.#unsubscribes = [context.store.subscribe((change) => this.#onChange(change))];
    if (this.#isEnabled) this.#unsubscribes.push(context.guestNetworking.links.watch(() => this.#loop.wake()));
    this.#loop.wake();
  }

  /** Routes and serves the managed networks for one term as primary. */
  startDuties(term: Term): Duties | undefined {
    if (!this.#isEnabled) return undefined;
    const router = this.#router = new Router(this.#context, term, this.#turns, () => this.#reporter.wake());
    this.#mayHaveGateways = true;
    // The bridges are there already, so the gateways need not wait for a pass.
    if (this.#routable) void router.serve(this.#routable);
    this.#loop.wake();
    return {
      stop: () => {
        if (this.#router === router) this.#router = undefined;
        this.#reporter.wake();
        return router.stop();
      },
    };
  }

  async stop(): Promise<void> {
    for (const unsubscribe of this.#unsubscribes) unsubscribe();
    await Promise.all([this.#loop.stop(), this.#reporter.stop()]);
  }

  get #isEnabled(): boolean {
    return this.#context.config.subsystem.enable_networking;
  }

  #onChange(change: Change | null): void {
    const isIn = (...collections: unknown[]): boolean => !change || collections.includes(change.collection);
    if (isIn(NETWORKS, ACLS)) this.#loop.wake();
    if (isIn(MEMBERS, PRIMARY, NETWORK_STATUS)) this.#reporter.wake();
  }

  /** As the running copies have them. */
  #ports(): BridgePort[] {
    const { store, node } = this.#context;
    return store.list(VMS).filter(({ owner }) => owner === node)
      .flatMap((vm) => footprintsOf(vm, store.entry(VM_STATUS, vm.uuid)?.value).at(-1)?.bridgePorts ?? []);
  }

  /** A network whose ACL cannot be read is closed. */
  async #ensureFirewall(managed: readonly ManagedNetwork[]): Promise<Problems> {
    const { store, guestNetworking: { firewall } } = this.#context;
    const unreadable: Problems = new Map();
    const acls = managed.flatMap(({ vni }) => {
      const entry = store.entry(ACLS, String(vni));
      if (!entry || entry.value) return entry?.value ?? [];
      unreadable.set(vni, "nothing is routed, since its ACL cannot be read");
      return closedAcl(vni);
    });
    return new Map([...await firewall.ensure(managed, acls), ...unreadable]);
  }

  async #pass(): Promise<number | undefined> {
    const { store, guestNetworking: { links } } = this.#context;
    // Without the records, "no networks" would be a guess, and would cut off every guest.
    if (!store.isCurrent) return;
    const networks = store.list(NETWORKS);
    // The admin makes the bridges by other means.
    if (!this.#isEnabled) return void this.#note(networks, new Map(), new Map());
    const managed = networks.filter(isManaged);
    // A record that this release cannot read is in no list, and is still a network.
    const isSpared = (vni: number): boolean => store.entry(NETWORKS, String(vni)) !== undefined;
    let faults: Problems;
    let flaws: Problems;
    try {
      // The firewall goes first, so that no bridge is ever open.
      flaws = await this.#ensureFirewall(managed);
      faults = await links.ensure(networks, this.#ports(), isSpared);
    } catch (error) {
      // What was usable before has not been touched.
      const all: Problems = new Map(networks.map(({ vni }) => [vni, messageOf(error)]));
      this.#note(networks, new Map([...all].filter(([vni]) => !this.#reports?.[vni]?.isUsable)), all);
      throw error;
    }
    this.#routable = managed.filter(({ vni }) => !faults.has(vni));
    for (const [vni, problem] of await this.#router?.serve(this.#routable) ?? []) flaws.set(vni, problem);
    this.#note(networks, faults, flaws);
    return faults.size + flaws.size > 0 ? RETRY_MS : SWEEP_INTERVAL_MS;
  }

  /** A fault keeps VMs off the network here. A flaw does not. */
  #note(networks: readonly Network[], faults: Problems, flaws: Problems): void {
    this.#reports = Object.fromEntries(networks.map(({ vni, revision }) => {
      const problem = faults.get(vni) ?? flaws.get(vni) ?? null;
      if (problem && problem !== this.#reports?.[vni]?.problem) this.#context.log.warn(`Network ${vni}: ${problem}`);
      return [vni, { revision, problem, isUsable: !faults.has(vni) }];
    }));
    this.#reporter.wake();
  }

  async #report(): Promise<undefined> {
    const { store, node, membership } = this.#context;
    if (!store.isCurrent) return;
    await this.#yieldGateways();
    if (!this.#reports || !membership.hasJoined()) return;
    const status = { token: membership.token, networks: this.#reports, gatewayTerm: this.#router?.gatewayTerm ?? null };
    if (JSON.stringify(status) === JSON.stringify(store.get(NETWORK_STATUS, node))) return;
    await store.transact((transaction) => {
      membership.check(transaction);
      transaction.put(NETWORK_STATUS, node, status);
    });
  }

  /** A former primary routes on until its successor does, or its lease ends. So a planned change loses no packet. */
  async #yieldGateways(): Promise<void> {
    const { store, node, guestNetworking: { gateways } } = this.#context;
    const primary = store.get(PRIMARY, ONLY);
    if (!this.#isEnabled || !this.#mayHaveGateways || this.#router || !primary || primary.node === node) return;
    if (networkStatusOf(store, primary.node)?.gatewayTerm !== primary.term) return;
    await this.#turns.gateways(() => gateways.drop());
    this.#mayHaveGateways = this.#router !== undefined;
  }
}
