/** The owner's writes about one VM. Each is made only if the records are still those that the step was chosen from. */

import { withOwner } from "../../../cluster/vm/ownership.ts";
import { firstStatus, type Vm, type VmStatus } from "../../../model/records/vm.ts";
import { latePauseCount, ownerStatus } from "../../../policy/vm_state.ts";
import { NODES, VM_STATUS, VMS } from "../../../store/collections.ts";
import type { Transaction } from "../../../store/transaction.ts";
import type { NodeContext } from "../world.ts";

export class VmRecords {
  readonly #context: NodeContext;
  /** The records of the nodes involved, as the step saw them. */
  #nodes: ReadonlyMap<string, unknown>;

  constructor(context: NodeContext, readonly vm: Vm, readonly status: VmStatus | undefined) {
    this.#context = context;
    const names = [context.node, vm.move?.target, status?.target, vm.tpmSpare?.node].flatMap((name) => name ?? []);
    this.#nodes = new Map(names.map((name) => [name, context.store.get(NODES, name)]));
  }

  /**
   * Commits `write` only if this daemon is a live member, and the VM's owner and epoch, its status and the fences of
   * the nodes involved are as they were. False if anything has changed, so that the step has to be chosen again.
   */
  commit(write: (transaction: Transaction) => void = () => {}): Promise<boolean> {
    const { store, membership } = this.#context;
    return store.transact((transaction) => {
      membership.check(transaction);
      if (transaction.get(VMS, this.vm.uuid) !== this.vm) return false;
      if (transaction.get(VM_STATUS, this.vm.uuid) !== this.status) return false;
      if ([...this.#nodes].some(([name, seen]) => transaction.get(NODES, name) !== seen)) return false;
      write(transaction);
      return true;
    });
  }

  /** A step that acts on a QEMU or a volume first proves that the records it was chosen from are current. */
  async isCurrent(): Promise<boolean> {
    const { clock, store } = this.#context;
    const beganMs = clock.monotonicMs();
    return await this.commit() && store.isFresh(beganMs);
  }

  /** Records a new status and, if given, changes to the VM. */
  async record(changes: Partial<VmStatus>, why: string, vmChanges?: Partial<Vm>): Promise<boolean> {
    return await this.#write(vmChanges ? () => ({ ...this.vm, ...vmChanges }) : undefined, changes, why);
  }

  /** The same records with the status that this node has just written. */
  afterRecording(): VmRecords {
    const records = new VmRecords(this.#context, this.vm, this.#context.store.get(VM_STATUS, this.vm.uuid));
    records.#nodes = this.#nodes;
    return records;
  }

  /** `morePauses` is added to the count of pauses that may still come late. */
  setHold(hold: Vm["hold"], morePauses = 0): Promise<boolean> {
    const { vm } = this;
    const latePauses = morePauses === 0 ? vm.latePauses : { epoch: vm.epoch, count: latePauseCount(vm) + morePauses };
    return this.commit((transaction) => transaction.put(VMS, vm.uuid, { ...vm, hold, latePauses }));
  }

  /** The spare's node writes this too. */
  setSpare(tpmSpare: Vm["tpmSpare"]): Promise<boolean> {
    return this.commit((transaction) => transaction.put(VMS, this.vm.uuid, { ...this.vm, tpmSpare }));
  }

  /** Gives the VM away. Its copy here is gone. After a live migration, this node has the TPM's spare. */
  async handOver(target: string, running: boolean): Promise<boolean> {
    const { vm } = this;
    const lastNode = vm.move ? vm.move.lastNode : vm.lastNode;
    const left = this.status?.boot?.footprint.tpmVolumes?.find((volume) => volume !== vm.tpmSpare?.volume);
    const hasSwitched = running && vm.tpmSpare?.node === target && left !== undefined;
    const tpmSpare = hasSwitched ? { volume: left, node: vm.owner, arrival: null } : vm.tpmSpare;
    return await this.#write(
      (transaction) => withOwner(transaction, { ...vm, tpmSpare }, target, lastNode),
      { phase: running ? "running" : "stopped" },
      `it belongs to ${target} now`,
    );
  }

  async #write(
    newVm: ((transaction: Transaction) => Vm) | undefined,
    changes: Partial<VmStatus>,
    why: string,
  ): Promise<boolean> {
    const before = this.status ?? firstStatus(this.vm);
    const done = await this.commit((transaction) => {
      const vm = newVm?.(transaction) ?? this.vm;
      if (newVm) transaction.put(VMS, vm.uuid, vm);
      const always = { node: vm.owner, epoch: vm.epoch, request: vm.request, target: null, reason: null };
      const hasRun = changes.phase === "running" || changes.phase === "starting";
      const ranOn = hasRun ? vm.owner : before.ranOn ?? before.node;
      transaction.put(VM_STATUS, vm.uuid, { ...before, ...always, ranOn, ...changes });
    });
    const from = ownerStatus(this.vm, this.status)?.phase ?? "recovered";
    if (done) this.#context.log.info(`VM ${this.vm.name}: ${from} -> ${changes.phase ?? from}: ${why}`);
    return done;
  }
}
