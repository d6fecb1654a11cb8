/** Moves every VM off a node, and keeps new ones away. */

import type { Config } from "../../model/config/config.ts";
import type { Task } from "../../model/records/task.ts";
import type { Vm } from "../../model/records/vm.ts";
import { Refusal } from "../../model/refusal.ts";
import { type Plan, planEvacuation } from "../../policy/plans.ts";
import { isActive } from "../../policy/vm_state.ts";
import { operationRemedy } from "../../protocol/remedies.ts";
import { VM_STATUS, VMS } from "../../store/collections.ts";
import type { Reader } from "../../store/transaction.ts";
import type { Cluster } from "../cluster.ts";
import { inventoryOf } from "../inventory.ts";
import type { TaskRun } from "../task/task_kind.ts";
import { causedByTask } from "../vm/cause.ts";
import { untilOff } from "../vm/outcome.ts";
import { requestOff } from "../vm/power.ts";
import { beginNodeTask, nodeInCharge, type NodeTaskKind, nodeTaskParams, settleNode } from "./domain_state.ts";
import { findNode, whyNodeIsDown } from "./find.ts";
import { countOfVms, runMoves } from "./run_moves.ts";

export function planFlush(
  config: Config,
  reader: Reader,
  name: string,
  skip: (uuid: string) => boolean = () => false,
): Plan {
  findNode(reader, name);
  const inventory = inventoryOf(config, reader);
  const staying = inventory.guests.filter((guest) =>
    guest.node === name && guest.leaving === null && !skip(guest.uuid)
  );
  return planEvacuation(inventory, staying);
}

function activeVmsOn(reader: Reader, node: string): Vm[] {
  return reader.list(VMS).filter((vm) => vm.owner === node && isActive(vm, reader.get(VM_STATUS, vm.uuid)));
}

/** Shuts down the VMs that no other node can take, and marks them to be started when the node is ready again. */
async function shutDownStranded(task: TaskRun, name: string, stranded: Plan["stranded"]): Promise<string[]> {
  const { cluster, signal } = task;
  const stopped = await cluster.store.transact((transaction) => {
    task.record(transaction);
    nodeInCharge(task, transaction, name);
    return stranded.flatMap(({ guest, problem }) => {
      const vm = transaction.get(VMS, guest.uuid);
      if (vm?.owner !== name || vm.wanted !== "start") return [];
      const toReturn = { ...vm, meta: { ...vm.meta, autostart: true } };
      return [{ vm: requestOff(transaction, toReturn, "stop", true, causedByTask(task, problem)), problem }];
    });
  });
  if (stopped.length > 0) task.progress(0, 1, `Shutting down ${stopped.map(({ vm }) => vm.name).join(", ")}`);
  await Promise.allSettled(
    activeVmsOn(cluster.store, name).filter((vm) => vm.wanted !== "start").map((vm) => untilOff(cluster, vm, signal)),
  );
  return stopped.map(({ vm, problem }) =>
    `VM "${vm.name}" had nowhere to go (${problem}), so it was shut down; it starts when ${name} is made ready.`
  );
}

export const flushTask: NodeTaskKind = {
  name: "node.flush",
  params: nodeTaskParams,
  lane: "urgent",
  resumes: true,
  async run(task, { node }) {
    const { config, store } = task.cluster;
    try {
      const { moved, failures, stranded } = await runMoves(task, {
        plan(transaction, skip) {
          nodeInCharge(task, transaction, node);
          return planFlush(config, transaction.unchecked, node, skip);
        },
        awaits: (vm) => vm.owner === node || vm.move?.target === node,
        lastNode: (vm) => vm.lastNode ?? node,
      });
      const problems = await shutDownStranded(task, node, stranded);
      const remaining = activeVmsOn(store, node).filter((vm) => !failures.has(vm.uuid));
      problems.push(...failures.values(), ...remaining.map((vm) => `VM "${vm.name}" is still there.`));
      if (problems.length === 0) return `Flushed ${node}: moved ${countOfVms(moved)}.`;
      throw new Refusal(
        "failed",
        `The flush of ${node} moved ${countOfVms(moved)} and left some behind. ${problems.join(" ")}`,
      );
    } finally {
      await settleNode(task, node, "flushed");
    }
  },
};

export interface FlushOptions {
  requestedBy: string;
  /** The host is shutting down: make it ready again when it is back, if it is ready now. */
  readyOnReturn?: boolean;
}

/** Resolves to the task, or to null if the node is flushed and runs nothing. */
export function flushNode(
  cluster: Cluster,
  name: string,
  { requestedBy, readyOnReturn = false }: FlushOptions,
): Promise<Task | null> {
  return cluster.store.allocate((transaction) => {
    const node = findNode(transaction, name);
    const active = activeVmsOn(transaction.unchecked, name);
    if (node.domainState === "flushed" && active.length === 0) return null;
    const down = whyNodeIsDown(transaction.unchecked, name);
    if (down && active.length > 0) {
      throw new Refusal(
        "invalid",
        `Cannot flush ${name}: it ${down}. Bring it back if you can.`,
        { remedy: operationRemedy("node.fence", { node: name }, "recover its VMs on other nodes") },
      );
    }
    const wasReady = node.domainState === "ready" || node.domainState === "unflush";
    const changes = { domainState: "flush", reboot: readyOnReturn && wasReady ? "leaving" : null } as const;
    return beginNodeTask(cluster, transaction, node, flushTask, changes, requestedBy);
  });
}
