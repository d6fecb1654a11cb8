/** Keeps a loop for each VM that this node owns or has a copy of, and wakes it when there is news. */

import { Loop } from "../../../host/loop.ts";
import type { Change } from "../../../store/cache.ts";
import { MEMBERS, NODES, VM_STATUS, VMS } from "../../../store/collections.ts";
import type { NodeContext } from "../world.ts";
import { Consoles } from "./consoles.ts";
import { VmLoop } from "./vm_loop.ts";

/** The timer behind the watches and libvirt's events. */
const SWEEP_INTERVAL_MS = 15_000;

export class VmSupervisor {
  readonly #context: NodeContext;
  readonly #consoles: Consoles;
  readonly #loops = new Map<string, VmLoop>();
  readonly #sweep: Loop;
  readonly #unsubscribes: (() => void)[];

  constructor(context: NodeContext) {
    this.#context = context;
    this.#consoles = new Consoles(context);
    this.#sweep = new Loop(context, "Looking over the VMs", () => this.#sweepOnce());
    this.#unsubscribes = [
      context.store.subscribe((change) => this.#onChange(change)),
      context.hypervisor.watch((uuid) => uuid === null ? this.#sweep.wake() : this.#wake(uuid)),
    ];
    this.#sweep.wake();
  }

  /** Whether a call to libvirt could still make a QEMU of one of these VMs appear, here or elsewhere. */
  isBusyWith(uuids: readonly string[]): boolean {
    return uuids.some((uuid) => this.#loops.get(uuid)?.isResting === false);
  }

  /** Whether a write to some TPM's volume could still come from here, other than by a VM that runs. */
  async mayWriteTpms(): Promise<boolean> {
    const { hypervisor, tpmMounts } = this.#context;
    if (this.#loops.values().some((loop) => loop.isBusyWithTpm)) return true;
    const mounted = [...tpmMounts.volumes.keys()];
    return (await Promise.all(mounted.map((uuid) => hypervisor.find(uuid)))).includes(null);
  }

  /** Leaves every VM as it is. */
  async stop(): Promise<void> {
    for (const unsubscribe of this.#unsubscribes) unsubscribe();
    await Promise.all([this.#sweep, this.#consoles, ...this.#loops.values()].map((part) => part.stop()));
  }

  #onChange(change: Change | null): void {
    const { store, node } = this.#context;
    if (!change || change.collection === NODES || change.collection === MEMBERS) return this.#sweep.wake();
    if (change.collection !== VMS && change.collection !== VM_STATUS) return;
    const { key } = change;
    const vm = store.entry(VMS, key)?.value;
    const involved = [vm?.owner, vm?.tpmSpare?.node, store.entry(VM_STATUS, key)?.value?.target].includes(node);
    if (involved || this.#loops.has(key)) this.#wake(key);
  }

  #wake(uuid: string): void {
    const { store, tpmMounts } = this.#context;
    // A domain that has no record is not the cluster's, and is left alone.
    if (!store.entry(VMS, uuid)?.value && !tpmMounts.volumes.has(uuid)) return this.#loops.get(uuid)?.wake();
    let loop = this.#loops.get(uuid);
    if (!loop) this.#loops.set(uuid, loop = new VmLoop(this.#context, this.#consoles, uuid));
    loop.wake();
  }

  async #sweepOnce(): Promise<number | undefined> {
    const { store, hypervisor, tpmMounts, node } = this.#context;
    if (!store.isCurrent) return;
    for (const vm of store.list(VMS)) if (vm.owner === node || vm.tpmSpare?.node === node) this.#wake(vm.uuid);
    const present = new Set([...(await hypervisor.list()).map(({ uuid }) => uuid), ...tpmMounts.volumes.keys()]);
    for (const [uuid, loop] of this.#loops) {
      if (present.has(uuid) || store.entry(VMS, uuid)?.value?.owner === node) continue;
      if (!loop.isResting) loop.wake();
      else if (this.#loops.delete(uuid)) void loop.stop();
    }
    for (const uuid of present) if (store.entry(VMS, uuid)?.value?.owner !== node) this.#wake(uuid);
    return SWEEP_INTERVAL_MS;
  }
}
