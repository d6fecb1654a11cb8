/** Lists of VMs as JSON. Each VM's text is kept, and only the part that has changed is written again. */

import type { Cluster } from "../../../cluster/cluster.ts";
import { snapshotRecordsOf } from "../../../cluster/snapshot/records.ts";
import { snapshotDetails } from "../../../cluster/snapshot/vm_detail.ts";
import { vmCounters } from "../../../model/backup/vm_detail.ts";
import type { VmStats } from "../../../model/records/node.ts";
import type { Vm, VmStatus } from "../../../model/records/vm.ts";
import type { Role } from "../../../model/values/role.ts";
import { VM_STATUS } from "../../../store/collections.ts";
import type { Reader } from "../../../store/transaction.ts";
import { censoredJson, mayHoldSecrets } from "../access/secrecy.ts";
import { renderingOf, statsOf, vmReply } from "./vm.ts";

/** Pieces of one JSON object, and what each was made from. The store keeps a record's identity until it changes. */
interface Pieces {
  status: VmStatus | undefined;
  /** From the opening brace, all that follows from the VM's two records. */
  settings: string;
  hasSecrets: boolean;
  stats: VmStats | undefined;
  /** The members that change with each keepalive. */
  counters: string;
}

const kept = new WeakMap<Vm, Pieces>();

function piecesOf(reader: Reader, vm: Vm): Pieces {
  const status = reader.get(VM_STATUS, vm.uuid);
  const stats = statsOf(reader, vm, status);
  let pieces = kept.get(vm);
  if (pieces && pieces.status === status && pieces.stats === stats) return pieces;

  const changing = vmCounters(renderingOf(vm).domain, stats);
  if (!pieces || pieces.status !== status) {
    const rest = Object.entries(vmReply(reader, vm, [])).filter(([key]) => !(key in changing) && key !== "snapshots");
    const settings = `${JSON.stringify(Object.fromEntries(rest)).slice(0, -1)},`;
    kept.set(vm, pieces = { status, settings, hasSecrets: mayHoldSecrets(settings), stats, counters: "" });
  }
  pieces.stats = stats;
  pieces.counters = JSON.stringify(changing).slice(1, -1);
  return pieces;
}

/** The same values as `vmReply` gives, as far as `role` may see them. */
export function vmListJson({ store }: Cluster, vms: readonly Vm[], role: Role): string {
  const parts = ["["];
  for (const vm of vms) {
    const { settings, counters, hasSecrets } = piecesOf(store, vm);
    if (parts.length > 1) parts.push(",");
    if (hasSecrets && role !== "admin") parts.push(censoredJson(vmReply(store, vm)));
    else if (snapshotRecordsOf(store, vm.uuid).length === 0) parts.push(settings, counters, ',"snapshots":[]}');
    else {
      // They state their age, so their text cannot be kept.
      const snapshots = snapshotDetails(store, vm, Date.now());
      const json = role === "admin" ? JSON.stringify(snapshots) : censoredJson(snapshots);
      parts.push(settings, counters, `,"snapshots":${json}}`);
    }
  }
  parts.push("]");
  return parts.join("");
}
