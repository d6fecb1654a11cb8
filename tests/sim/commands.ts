/** What operators ask for, as data, and how it reaches the cluster: through the same operations as the API's routes. */

import type { Cluster } from "../../src/cluster/cluster.ts";
import { setMaintenance } from "../../src/cluster/maintenance.ts";
import { fenceNode } from "../../src/cluster/node/fence.ts";
import { flushNode } from "../../src/cluster/node/flush.ts";
import { makePrimary, stopBeingPrimary } from "../../src/cluster/node/primary.ts";
import { readyNode } from "../../src/cluster/node/ready.ts";
import { rebalanceCluster } from "../../src/cluster/node/rebalance.ts";
import { cancelTask } from "../../src/cluster/task/tasks.ts";
import { defineVm } from "../../src/cluster/vm/define.ts";
import { flushLocks } from "../../src/cluster/vm/flush_locks.ts";
import { addVmTag, setVmMeta } from "../../src/cluster/vm/meta.ts";
import { modifyVm } from "../../src/cluster/vm/modify.ts";
import { type MoveAction, moveVm } from "../../src/cluster/vm/move.ts";
import { type PowerAction, setVmPower } from "../../src/cluster/vm/power.ts";
import { removeVm } from "../../src/cluster/vm/remove.ts";
import { messageOf, Refusal } from "../../src/model/refusal.ts";
import { describe } from "./faults.ts";
import type { Register } from "./invariants/acknowledgements.ts";
import type { Simulation } from "./simulation.ts";
import type { StorageCommand } from "./storage/commands.ts";
import { FAR_NODE } from "./storage/storage_world.ts";
import { writtenVolumes } from "./written_disks.ts";

export interface Guest {
  /** `vm` and a number. */
  vm: string;
  memoryMiB?: number;
  /** By default it has one of its own. */
  volume?: string;
  /** It also has a disk that Ceph's blocklist does not guard. */
  iscsi?: boolean;
  /** It marks its first disk `<shareable/>`. */
  shareable?: boolean;
  /** It has a second volume, named as itself with a `b`. */
  twoVolumes?: boolean;
  /** It runs QEMU's guest agent. */
  agent?: boolean;
  /** It has UEFI and a TPM. */
  tpm?: boolean;
}

export type Command =
  | { kind: "define" | "modify"; node?: string; byShutdown?: boolean } & Guest
  | { kind: PowerAction | "remove" | "flush locks"; vm: string }
  | { kind: MoveAction; vm: string; node?: string }
  | { kind: "tag" | "prioritise"; vm: string; number: number }
  | { kind: "flush" | "ready" | "fence" | "primary" | "secondary"; node: string }
  | { kind: "maintenance"; on: boolean }
  | { kind: "cancel"; task: string }
  | { kind: "rebalance" }
  | StorageCommand;

const isOfStorage = (command: Command): command is StorageCommand => command.kind.includes(".");

export function uuidOf(vm: string): string {
  return `00000000-0000-4000-a000-${vm.slice(2).padStart(12, "0")}`;
}

function xmlOf({ vm, memoryMiB = 1024, volume = vm, iscsi, shareable, twoVolumes, agent, tpm }: Guest): string {
  const disk = (protocol: string, name: string, target: string, more = ""): string =>
    `<disk type="network" device="disk"><source protocol="${protocol}" name="${name}"/><target dev="${target}"/>` +
    `${more}</disk>`;
  return `<domain type="kvm"><name>${vm}</name><uuid>${uuidOf(vm)}</uuid><memory unit="MiB">${memoryMiB}</memory>` +
    `<vcpu>1</vcpu><os${tpm ? ' firmware="efi"' : ""}><type>hvm</type></os><devices>` +
    `${tpm ? '<tpm model="tpm-crb"><backend type="emulator" version="2.0"/></tpm>' : ""}` +
    `${disk("rbd", `vms/${volume}`, "vda", shareable ? "<shareable/>" : "")}` +
    `${agent ? '<channel type="unix"><target type="virtio" name="org.qemu.guest_agent.0"/></channel>' : ""}` +
    `${twoVolumes ? disk("rbd", `vms/${vm}b`, "vdc") : ""}` +
    `${iscsi ? disk("iscsi", `iqn.2030-01.example:${vm}/1`, "vdb") : ""}</devices></domain>`;
}

/** What a command sets, if it is acknowledged. */
function promisesOf(command: Command): Record<Register, unknown> {
  switch (command.kind) {
    case "define":
      return { exists: true, state: "stop" };
    case "remove":
    case "vm.remove":
      return { exists: false, state: "delete" };
    case "modify":
      return { volumes: `vms/${command.volume ?? command.vm}` };
    case "start":
    case "stop":
    case "disable":
      return { state: command.kind };
    case "shutdown":
      return { state: "stop" };
    case "tag":
      return { [`tag t${command.number}`]: true };
    case "prioritise":
      return { priority: command.number };
    default:
      return {};
  }
}

function send(api: Cluster, command: Exclude<Command, StorageCommand>): Promise<unknown> {
  const by = { requestedBy: "operator" };
  switch (command.kind) {
    case "define": {
      const meta = { migrationMethod: command.byShutdown ? "shutdown" : null } as const;
      return defineVm(api, xmlOf(command), { node: command.node, meta });
    }
    case "modify":
      return modifyVm(api, command.vm, xmlOf(command), { restart: command.byShutdown });
    case "remove":
      return removeVm(api, command.vm, { deleteVolumes: false, requestedBy: "admin" });
    case "flush locks":
      return flushLocks(api, command.vm, by.requestedBy);
    case "migrate":
    case "unmigrate":
    case "move":
      return moveVm(api, command.vm, command.kind, { node: command.node, force: true });
    case "tag":
      return addVmTag(api, command.vm, `t${command.number}`);
    case "prioritise":
      return setVmMeta(api, command.vm, { priority: command.number });
    case "flush":
      return flushNode(api, command.node, by);
    case "ready":
      return readyNode(api, command.node, by);
    case "fence":
      return fenceNode(api, command.node);
    case "primary":
      return makePrimary(api, command.node);
    case "secondary":
      return stopBeingPrimary(api, command.node);
    case "maintenance":
      return setMaintenance(api, command.on);
    case "cancel":
      return cancelTask(api, command.task);
    case "rebalance":
      return rebalanceCluster(api, by);
    default:
      return setVmPower(api, command.vm, command.kind);
  }
}

/** Resolves to whether the command was acknowledged, and never if the API dies first. */
export async function issue(simulation: Simulation, via: string, command: Command): Promise<boolean> {
  const { world, acknowledgements, storage } = simulation;
  const cluster = via === FAR_NODE ? storage!.far!.cluster : simulation.cluster;
  // A clone's UUID is drawn at random, and its name may come to be another clone's.
  const clone = "vm" in command && command.kind !== "define" ? storage?.near.records.vm(command.vm) : undefined;
  const uuid = "vm" in command ? clone?.uuid ?? uuidOf(command.vm) : undefined;
  const { process, cluster: api } = cluster.start(via, "api");
  await process.call(0, () => {});
  await api.store.waitFor(() => true, { timeoutMs: 2000 });
  const words = describe(command);
  world.note("operator", `${words}, through ${via}`);
  try {
    const promises = promisesOf(command);
    const isTracked = uuid !== undefined && via !== FAR_NODE && Object.keys(promises).length > 0;
    const sent = isTracked && clone && command.kind !== "modify" ? { ...command, vm: uuid } : command;
    const work = (): Promise<unknown> => isOfStorage(sent) ? storage!.send(api, sent) : send(api, sent);
    await (isTracked ? acknowledgements.track(uuid, promises, work) : work());
    world.note("operator", `${words}: acknowledged`);
    return true;
  } catch (error) {
    world.note("operator", `${words}: ${messageOf(error)}`);
    if (!(error instanceof Refusal)) simulation.violate("sound code", `${words} threw ${(error as Error).stack}`);
    return false;
  }
}

/** Brings the cluster up, with these VMs running. */
export async function populate(simulation: Simulation, guests: readonly (Guest & { node?: string })[]): Promise<void> {
  await simulation.clock.run((async () => {
    const { cluster, storage } = simulation;
    await Promise.all([cluster.up(), storage?.far?.cluster.up()]);
    storage?.near.add("vms/spare");
    for (const guest of guests) {
      if (guest.agent) cluster.hypervisors.runsAgent.add(guest.vm);
      for (const volume of guest.volume ? [] : writtenVolumes(xmlOf(guest))) storage?.near.add(volume);
      await issue(simulation, "hv1", { kind: "define", ...guest });
      await issue(simulation, "hv1", { kind: "start", vm: guest.vm });
    }
  })());
}
