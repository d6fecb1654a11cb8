/** Keeps the fault records in step with what is wrong. */

import { inventoryOf } from "../../../cluster/inventory.ts";
import { inMaintenance } from "../../../cluster/maintenance.ts";
import type { Fault } from "../../../model/records/fault.ts";
import { awaitsChecks, findFaults, type Symptoms } from "../../../policy/faults.ts";
import { judgeSilence } from "../../../policy/fencing.ts";
import type { Finding } from "../../../policy/finding.ts";
import { failureOf } from "../../../policy/vm_state.ts";
import {
  FAULTS,
  MEMBERS,
  NETWORK_STATUS,
  NODE_STATUS,
  NODES,
  SRIOV_STATUS,
  VM_STATUS,
  VMS,
} from "../../../store/collections.ts";
import type { Reader } from "../../../store/transaction.ts";
import type { CephWatch } from "./ceph_watch.ts";
import { presentVerdict, type PrimaryContext } from "./duty.ts";
import { planRecovery } from "./recovery.ts";

/** How often the time of a fault that goes on is brought up to date. */
const REPORT_AGAIN_MS = 60_000;
const BATCH_SIZE = 100;
/** When to speak of a dead node, in a cluster that fences none by itself. */
const WITHOUT_FENCING = { fenceIntervals: 4, savingThrows: 0, maintenance: false };

function presentSymptoms(context: PrimaryContext): Symptoms {
  const { store, config, silence } = context;
  const connected = store.list(NODES).map(({ name }) => name).filter((name) => store.get(MEMBERS, name));
  return {
    nodes: store.list(NODES).map((node) => ({ node, status: store.get(NODE_STATUS, node.name) })),
    inventory: inventoryOf(config, store),
    failedVms: store.list(VMS).flatMap((vm) => {
      const reason = failureOf(vm, store.get(VM_STATUS, vm.uuid));
      return reason === undefined ? [] : [{ name: vm.name, reason }];
    }),
    unrecoveredVms: planRecovery(config, store).stranded.filter(({ guest }) => guest.active)
      .map(({ guest, problem }) => ({ name: guest.name, node: guest.node, problem })),
    silentTogether: presentVerdict(context).silentTogether,
    silentUnfenced: config.fencing.intervals.fence_intervals > 0
      ? []
      : Object.values(judgeSilence(silence.heard(), WITHOUT_FENCING)).flat().filter((name) =>
        !store.get(NODES, name)?.fence
      ),
    brokenNetworks: connected.flatMap((node) =>
      Object.entries(store.get(NETWORK_STATUS, node)?.networks ?? {})
        .flatMap(([vni, { problem }]) => problem ? [{ node, vni, problem }] : [])
    ),
    brokenFunctions: connected.flatMap((node) => {
      const { pfs = [], vfs = [] } = store.get(SRIOV_STATUS, node) ?? {};
      return [...pfs, ...vfs].flatMap(({ name, problem }) => problem ? [{ node, device: name, problem }] : []);
    }),
    damagedRecords: context.damage.records(),
    clockOffsetsMs: silence.clockOffsetsMs,
  };
}

function changedFaults(
  reader: Reader,
  findings: ReadonlyMap<string, Finding>,
  isUndecided: (id: string) => boolean,
  nowMs: number,
): Fault[] {
  const raised = [...findings.values()].flatMap((finding) => {
    const known = reader.get(FAULTS, finding.id);
    const goesOn = known?.resolvedAtMs === null;
    if (goesOn && known.message === finding.message && Math.abs(nowMs - known.lastAtMs) < REPORT_AGAIN_MS) return [];
    // A fault that comes back is news again, even if it had been acknowledged.
    const acknowledgedAtMs = goesOn ? known.acknowledgedAtMs : null;
    return [{ firstAtMs: nowMs, ...known, ...finding, lastAtMs: nowMs, acknowledgedAtMs, resolvedAtMs: null }];
  });
  const resolved = reader.list(FAULTS).filter(({ id, resolvedAtMs }) =>
    resolvedAtMs === null && !findings.has(id) && !isUndecided(id)
  );
  return [...raised, ...resolved.map((fault) => ({ ...fault, resolvedAtMs: nowMs }))].slice(0, BATCH_SIZE);
}

export async function keepFaults(context: PrimaryContext, ceph: CephWatch): Promise<void> {
  const { store, term, clock } = context;
  if (inMaintenance(store)) return;
  const symptoms = presentSymptoms(context);
  const findings = new Map([...findFaults(symptoms), ...ceph.findings()].map((finding) => [finding.id, finding]));
  const isUndecided = (id: string): boolean =>
    id.startsWith("CEPH_") ? !ceph.isInformed : awaitsChecks(id, symptoms.nodes);
  if (changedFaults(store, findings, isUndecided, clock.wallMs()).length === 0) return;
  await term.transact((transaction) => {
    for (const fault of changedFaults(transaction.unchecked, findings, isUndecided, clock.wallMs())) {
      transaction.put(FAULTS, fault.id, fault);
    }
  });
}
