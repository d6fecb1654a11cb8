/** What a node does on finding itself fenced: it destroys its old copies, and then says so, to be let back in. */

import { Loop } from "../../host/loop.ts";
import { footprintOf, readDomain } from "../../model/domain/read.ts";
import { nodeAddress } from "../../model/config/node_identity.ts";
import type { Fence } from "../../model/records/node.ts";
import { fenceEvicts, migrationTarget } from "../../policy/vm_state.ts";
import { NODES, VM_STATUS, VMS } from "../../store/collections.ts";
import type { VmSupervisor } from "./vm/supervisor.ts";
import type { NodeContext } from "./world.ts";

const BLOCKLIST_POLL_MS = 1000;
const CLEAN_POLL_MS = 250;

export class Eviction {
  readonly #context: NodeContext;
  readonly #supervisor: VmSupervisor | undefined;
  readonly #onClean: (fenceId: number) => void;
  readonly #loops: Loop[];
  readonly #unsubscribe: () => void;
  #cleanFor: number | undefined;

  /** A node that is no hypervisor has no supervisor, and is always clean. */
  constructor(context: NodeContext, supervisor: VmSupervisor | undefined, onClean: (fenceId: number) => void) {
    this.#context = context;
    this.#supervisor = supervisor;
    this.#onClean = onClean;
    // Two loops, so that a Ceph that does not answer cannot delay what ZooKeeper has to say.
    this.#loops = [
      new Loop(context, "Asking Ceph whether this node is fenced", () => this.#watchBlocklist()),
      new Loop(context, "Clearing up after a fence", () => this.#clearUp()),
    ];
    const wake = (): void => this.#loops.forEach((loop) => loop.wake());
    this.#unsubscribe = context.store.subscribe((change) => {
      if (!change || (change.collection === NODES && change.key === context.node)) wake();
    });
    wake();
  }

  async stop(): Promise<void> {
    this.#unsubscribe();
    await Promise.all(this.#loops.map((loop) => loop.stop()));
  }

  /** Without ZooKeeper, only Ceph can tell. A copy that cannot write would still answer on the network. */
  async #watchBlocklist(): Promise<number | undefined> {
    const { store, hypervisor, ceph, config, node, log } = this.#context;
    if (store.isCurrent || !this.#supervisor) return;
    const domains = await hypervisor.list();
    if (domains.length === 0 || !await ceph.fencing.isBlocklisted(nodeAddress(config, "storage", node))) {
      return BLOCKLIST_POLL_MS;
    }
    await Promise.all(domains.map(async ({ uuid, name }) => {
      const xml = await hypervisor.liveXml(uuid);
      if (xml === null || store.isCurrent) return;
      const footprint = footprintOf(readDomain(xml));
      const evicted = store.entry(VMS, uuid)
        ? fenceEvicts({ powerCut: false }, [footprint])
        : footprint.volumes.length > 0;
      if (!evicted) return;
      log.warn(`VM ${name}: destroying the copy here: Ceph has blocklisted this node`);
      await hypervisor.destroy(uuid);
    }));
    return BLOCKLIST_POLL_MS;
  }

  async #clearUp(): Promise<number | undefined> {
    const { store, hypervisor, node, log } = this.#context;
    const known = store.isCurrent ? store.get(NODES, node)?.fence : undefined;
    if (!known || known.phase === "deciding" || known.id === this.#cleanFor) return;
    const fence = await store.transact((transaction) => transaction.get(NODES, node)?.fence);
    if (!fence || fence.phase === "deciding") return;
    const mayGetCopy = this.#supervisor?.isBusyWith(fence.evicted) || this.#awaitsMigration(fence);
    const copies = (this.#supervisor ? await hypervisor.list() : []).filter(({ uuid }) => fence.evicted.includes(uuid));
    // Those that have a record are their own loops' business. The others were removed while this node was away.
    await Promise.all(
      copies.filter(({ uuid }) => !store.entry(VMS, uuid)?.value).map(({ uuid }) => hypervisor.destroy(uuid)),
    );
    if (mayGetCopy || copies.length > 0 || fence.phase === "cutting") return CLEAN_POLL_MS;
    if (await this.#supervisor?.mayWriteTpms()) return CLEAN_POLL_MS;
    log.info("This node was fenced, and runs none of its old VMs");
    this.#cleanFor = fence.id;
    this.#onClean(fence.id);
  }

  /** A migration to this node that its source has not settled could still deliver a copy. A fenced source never will. */
  #awaitsMigration({ evicted }: Fence): boolean {
    const { store, node } = this.#context;
    return evicted.some((uuid) => {
      const vm = store.entry(VMS, uuid)?.value;
      return vm && migrationTarget(vm, store.get(VM_STATUS, uuid)) === node &&
        store.entry(NODES, vm.owner)?.value?.fence?.phase !== "fenced";
    });
  }
}
