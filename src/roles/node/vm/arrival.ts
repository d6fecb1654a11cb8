/**
 * Judges a copy that waits, paused, on the target of a migration whose end this daemon did not see.
 *
 * That the source has no copy is not enough to let it run. If the target's last reply was lost, libvirt has resumed the
 * source, which may have written on and then died: the memory that arrived is then older than the disks. A source that
 * has handed over closes its volumes, and one that has died leaves its locks on them.
 */

import type { VmStatus } from "../../../model/records/vm.ts";
import { volumesOfQemu } from "../../../policy/vm_state.ts";
import { NODES } from "../../../store/collections.ts";
import type { NodeContext } from "../world.ts";

/** libvirt may stop showing the source a moment before its QEMU has closed the volumes. */
const CLOSE_PATIENCE_MS = 5000;

export class Arrival {
  readonly #context: NodeContext;
  /** When the source's locks were first seen, for each migration. */
  readonly #lockedSinceMs = new WeakMap<VmStatus, number>();

  constructor(context: NodeContext) {
    this.#context = context;
  }

  async judge(status: VmStatus, target: string): Promise<"whole" | "stale" | "too early to tell"> {
    const { ceph, store, clock } = this.#context;
    const volumes = status.boot ? volumesOfQemu(status.boot.footprint) : [];
    const holders = await Promise.all(volumes.map((volume) => ceph.fencing.lockHolders(volume)));
    const targetAddresses = store.get(NODES, target)?.storageAddresses ?? [];
    if (holders.flat().every((address) => targetAddresses.includes(address))) return "whole";
    const sinceMs = this.#lockedSinceMs.get(status) ?? clock.monotonicMs();
    this.#lockedSinceMs.set(status, sinceMs);
    return clock.monotonicMs() - sinceMs < CLOSE_PATIENCE_MS ? "too early to tell" : "stale";
  }
}
