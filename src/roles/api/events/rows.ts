/** What events say of VMs, nodes and tasks: their lists' own keys, without statistics, which never stop changing. */

import { vmDetail } from "../../../model/backup/vm_detail.ts";
import type { NodeRecord } from "../../../model/records/node.ts";
import type { VmSnapshot } from "../../../model/records/snapshot.ts";
import type { Task } from "../../../model/records/task.ts";
import type { Vm } from "../../../model/records/vm.ts";
import type { Role } from "../../../model/values/role.ts";
import { coordinatorState, daemonState, nodeHealth } from "../../../policy/node_state.ts";
import { failureOf, ownerStatus, vmState } from "../../../policy/vm_state.ts";
import type { TaskRow, VmRow } from "../../../protocol/replies/rows.ts";
import { NODE_STATUS, VM_STATUS, VMS } from "../../../store/collections.ts";
import { chosenSuccessor, primaryNode } from "../../../store/leadership.ts";
import { Store } from "../../../store/store.ts";
import type { Reader } from "../../../store/transaction.ts";
import { isoTime } from "../replies/access.ts";
import { taskReply } from "../replies/task.ts";
import { renderingOf } from "../replies/vm.ts";

type NodeRow = ReturnType<typeof nodeRow>;

export function vmRow(vm: Vm, reader: Reader): VmRow {
  const status = reader.get(VM_STATUS, vm.uuid);
  const { name, uuid, node, last_node, migrated, description, profile, memory, vcpu, tags, networks } = vmDetail(
    vm,
    renderingOf(vm).domain,
    [],
  );
  return {
    ...{ name, uuid, node, last_node, migrated, description, profile, memory, vcpu, tags },
    state: vmState(vm, status),
    failed_reason: failureOf(vm, status) ?? "",
    phase: ownerStatus(vm, status)?.phase ?? "recovering",
    networks: networks.map(({ type, vni, mac, source, model }) => ({ type, vni, mac, source, model })),
  };
}

export function describeVm({ state, phase, node, failed_reason }: VmRow): string {
  return `${state}, ${phase} on ${node}${failed_reason && `: ${failed_reason}`}`;
}

export function snapshotRow({ name, vmUuid, vmName, state }: VmSnapshot, reader: Reader) {
  return { name, vm: reader.get(VMS, vmUuid)?.name ?? vmName, vm_uuid: vmUuid, state };
}

export function nodeRow(node: NodeRecord, reader: Reader) {
  const status = reader.get(NODE_STATUS, node.name);
  const state = daemonState(node, status);
  return {
    name: node.name,
    daemon_state: state,
    coordinator_state: coordinatorState(node, primaryNode(reader), chosenSuccessor(reader)),
    domain_state: node.domainState,
    health: status && state === "run" ? nodeHealth(status) : "N/A" as const,
    fence: node.fence?.phase ?? null,
  };
}

export function describeNode({ daemon_state, coordinator_state, domain_state, health, fence }: NodeRow): string {
  return [daemon_state, coordinator_state, domain_state, fence ? `fence ${fence}` : `health ${health}`].join(", ");
}

/** The parameters that can name what a task works on, the most telling first. */
const TASK_SUBJECTS = ["domain", "vm_name", "volume", "image", "ova", "pool", "node"];

export function taskRow(task: Task, store: Store, role: Role): TaskRow {
  const { id, name, requestedBy, worker, node, params } = task;
  return {
    ...{ id, name, requested_by: requestedBy, node: worker?.node ?? node, ...taskReply(store, task, role) },
    subject: String(TASK_SUBJECTS.map((key) => params[key]).find((value) => typeof value === "string") ?? ""),
    created_at: new Date(task.createdAtMs).toISOString(),
    ended_at: isoTime(task.endedAtMs),
  };
}
