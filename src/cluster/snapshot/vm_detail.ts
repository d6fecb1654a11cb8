/** Describes a VM as it was in a snapshot, for a backup or for another cluster, and takes such a VM in. */

import { type SnapshotDetail, snapshotDetail, type VmDetail, vmDetail } from "../../model/backup/vm_detail.ts";
import { xmlDiffLines } from "../../model/backup/xml_diff.ts";
import { monitorHosts } from "../../model/config/node_identity.ts";
import { withCephAccess } from "../../model/domain/disks.ts";
import { readDomain } from "../../model/domain/read.ts";
import type { VmSnapshot } from "../../model/records/snapshot.ts";
import { conditionOf, MIGRATION_METHODS, type Vm } from "../../model/records/vm.ts";
import { SELECTORS } from "../../model/values/selector.ts";
import { NODES, VMS } from "../../store/collections.ts";
import type { Reader, Transaction } from "../../store/transaction.ts";
import type { Cluster } from "../cluster.ts";
import { addVm } from "../vm/define.ts";
import { cannot } from "../vm/find.ts";
import { readySnapshotsOf, xmlOfSnapshot } from "./records.ts";

/** A record keeps its identity until it changes, so a list of VMs makes each diff once. */
const diffs = new WeakMap<VmSnapshot, { from: string; lines: string[] }>();

/** A VM's snapshots, newest first, each with how it differs from `vm.xml`. */
export function snapshotDetails(reader: Reader, vm: Vm, nowMs: number): SnapshotDetail[] {
  return readySnapshotsOf(reader, vm.uuid).map((snapshot) => {
    let diff = diffs.get(snapshot);
    if (diff?.from !== vm.xml) {
      diffs.set(snapshot, diff = { from: vm.xml, lines: xmlDiffLines(vm.xml, xmlOfSnapshot(vm, snapshot)) });
    }
    return snapshotDetail(snapshot, diff.lines, nowMs);
  });
}

/** Its `xml` is the snapshot's own, so no reader has to apply a diff. */
export function detailAt({ store, clock }: Cluster, vm: Vm, snapshot: VmSnapshot): VmDetail {
  const then = { ...vm, xml: xmlOfSnapshot(vm, snapshot) };
  return vmDetail(then, readDomain(then.xml), snapshotDetails(store, then, clock.wallMs()));
}

/** A copy that lacks a disk is no backup. */
export function checkAllInCeph(vm: Vm, xml: string, action: string): void {
  const outside = readDomain(xml).disks.find(({ kind, writable }) => writable && kind !== "rbd");
  if (!outside) return;
  throw cannot(action, vm, `its disk ${outside.source} is not in Ceph. Move it there, or mark it <readonly/>`);
}

export function onOurCeph({ config }: Cluster, xml: string): string {
  const { secret_uuid: secretUuid, monitor_port: port } = config.ceph;
  return withCephAccess(xml, { secretUuid, port, monitors: monitorHosts(config) });
}

/** The settings and tags in a description. Nodes that this cluster does not have are dropped from its limit. */
export function settingsIn(reader: Reader, detail: VmDetail) {
  return {
    meta: {
      nodeLimit: (detail.node_limit ?? []).filter((node) => reader.get(NODES, node)),
      selector: SELECTORS.find((selector) => selector === detail.node_selector) ?? null,
      migrationMethod: MIGRATION_METHODS.find((method) => method === detail.migration_method) ?? null,
      maxDowntimeMs: detail.migration_max_downtime ?? undefined,
      profile: detail.profile && detail.profile !== "None" ? detail.profile : null,
      antiAffinity: detail.anti_affinity ?? null,
      priority: detail.priority ?? 0,
      onPoweroff: detail.on_poweroff === "stop" ? "stop" as const : "restart" as const,
    },
    tags: detail.tags.map((tag) => ({ name: tag.name, type: tag.type, protected: tag.protected })),
  };
}

/** Defines the VM, in a transaction of `Store.allocate`. */
export function adoptVm(
  cluster: Cluster,
  transaction: Transaction,
  detail: VmDetail,
  { xml, state }: { xml: string; state: "import" | "restore" | "mirror" },
): Vm {
  const { meta, tags } = settingsIn(transaction.unchecked, detail);
  const vm = { ...addVm(cluster, transaction, xml, { meta, ...conditionOf(state) }), tags };
  transaction.put(VMS, vm.uuid, vm);
  return vm;
}
