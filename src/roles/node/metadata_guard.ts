/** Keeps this host's guard of the metadata service in step with its guests' ports and leases. */

import type { Cluster } from "../../cluster/cluster.ts";
import { Loop } from "../../host/loop.ts";
import type { MetadataGuard } from "../../host/nft/metadata_guard.ts";
import { isManaged } from "../../model/records/network.ts";
import { guardRules } from "../../policy/metadata_guard.ts";
import { footprintsOf } from "../../policy/vm_state.ts";
import { LEASES, NETWORKS, RESERVATIONS, VM_STATUS, VMS } from "../../store/collections.ts";
import type { Service } from "../service.ts";

/** A node that no longer hears of leases must stop vouching for its guests, whose addresses may have passed on. */
const VALID_MS = 60_000;
const RENEWAL_MS = 15_000;
/** Changes come in bursts, and each pass runs programs. */
const SETTLE_MS = 100;

export function startMetadataGuard(cluster: Cluster, node: string, guard: MetadataGuard): Service {
  const { store, clock } = cluster;
  let applied: { text: string; atMs: number } | undefined;

  async function wantedRules() {
    const managedVnis = store.list(NETWORKS).filter(isManaged).map(({ vni }) => vni);
    if (managedVnis.length === 0) return null;
    const ports = await guard.ports();
    const macs = store.list(VMS).filter((vm) => vm.owner === node || vm.move?.target === node)
      .flatMap((vm) => footprintsOf(vm, store.get(VM_STATUS, vm.uuid))).flatMap((footprint) => footprint.macs);
    // As in `holderOfAddress`, the first counts, and a reservation outranks a lease.
    const entries = [...store.list(RESERVATIONS), ...store.list(LEASES)].reverse();
    const leases = [...new Map(entries.map((entry) => [entry.address, entry])).values()];
    return guardRules({ ports, managedVnis, macs, leases });
  }

  const loop = new Loop(cluster, "Guarding the metadata service", async () => {
    if (!store.isCurrent) return undefined;
    const rules = await wantedRules();
    const [text, atMs] = [JSON.stringify(rules), clock.monotonicMs()];
    if (text !== applied?.text || (rules && atMs - applied.atMs >= RENEWAL_MS)) {
      await guard.apply(rules, VALID_MS);
      applied = { text, atMs };
    }
    return RENEWAL_MS;
  });
  let cancelWake: (() => void) | undefined;
  const unsubscribe = store.subscribe((change) => {
    if (change && ![NETWORKS, LEASES, RESERVATIONS, VMS, VM_STATUS].some((one) => one === change.collection)) return;
    cancelWake ??= clock.after(SETTLE_MS, () => {
      cancelWake = undefined;
      loop.wake();
    });
  });
  loop.wake();
  return {
    stop() {
      unsubscribe();
      cancelWake?.();
      return loop.stop();
    },
  };
}
