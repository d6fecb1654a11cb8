/** The records, as placement sees them. */

import type { Config } from "../model/config/config.ts";
import type { NodeRecord, Platform } from "../model/records/node.ts";
import type { Footprint, Vm, VmStatus } from "../model/records/vm.ts";
import { whyClosed } from "../policy/node_state.ts";
import type { Guest, Host, Inventory } from "../policy/placement.ts";
import { footprintsOf, isActive, mayBeRunning } from "../policy/vm_state.ts";
import { MEMBERS, NODE_STATUS, NODES, SRIOV_STATUS, VM_STATUS, VMS } from "../store/collections.ts";
import type { Reader } from "../store/transaction.ts";

export function hostOf(reader: Reader, node: NodeRecord): Host {
  const status = reader.get(NODE_STATUS, node.name);
  const { capacityMiB = 0, cpuCount = 0, load = 0, platform } = status ?? {};
  const closed = whyClosed(node, status, reader.get(MEMBERS, node.name) !== undefined);
  const vfs = reader.get(SRIOV_STATUS, node.name)?.vfs;
  return { name: node.name, closed, capacityMiB, cpuCount, load, vfs, platform };
}

/** Also of the nodes that are down, which will be back. */
export function platformsOf(reader: Reader): Platform[] {
  return reader.list(NODES).flatMap(({ name }) => reader.get(NODE_STATUS, name)?.platform ?? []);
}

function whyNeverLive({ meta }: Vm, { writesOutsideCeph }: Footprint): string | undefined {
  if (meta.migrationMethod === "shutdown") return "it is set to move by shutdown";
  return writesOutsideCeph ? "it has a disk or a device outside Ceph" : undefined;
}

export function guestOf(config: Config, vm: Vm, status: VmStatus | undefined): Guest {
  const [next = vm.footprint, running = next] = footprintsOf(vm, status);
  const { nodeLimit, selector, antiAffinity, priority } = vm.meta;
  return {
    uuid: vm.uuid,
    name: vm.name,
    node: vm.move?.target ?? vm.owner,
    leaving: vm.move ? vm.owner : null,
    active: isActive(vm, status),
    memoryMiB: Math.max(next.memoryMiB, running.memoryMiB),
    vcpus: Math.max(next.vcpus, running.vcpus),
    nodeLimit,
    selector: selector ?? config.migration.target_selector,
    antiAffinity,
    priority,
    vfs: running === next ? next.vfs : [...next.vfs, ...running.vfs],
    machine: running.machine ?? next.machine,
    cpu: running.cpu,
    bootedOn: (mayBeRunning(status) ? status?.boot?.node : undefined) ?? vm.owner,
    whyNeverLive: whyNeverLive(vm, running),
  };
}

/** The statuses of the VMs that may be running, and whose own record cannot be read. */
export function statusesWithoutVm(reader: Reader): VmStatus[] {
  const [vms, statuses] = [reader.list(VMS), reader.list(VM_STATUS)];
  if (statuses.length <= vms.length) return [];
  const known = new Set(vms.map(({ uuid }) => reader.get(VM_STATUS, uuid)));
  return statuses.filter((status) => !known.has(status) && mayBeRunning(status));
}

/** Such a VM cannot be moved, and still takes its node's memory. */
function unreadableGuests(config: Config, reader: Reader): Guest[] {
  return statusesWithoutVm(reader).flatMap(({ node, boot }) =>
    boot
      ? {
        uuid: "",
        name: "(unreadable)",
        node,
        leaving: null,
        active: true,
        memoryMiB: boot.footprint.memoryMiB,
        vcpus: boot.footprint.vcpus,
        nodeLimit: [node],
        selector: config.migration.target_selector,
        antiAffinity: null,
        priority: 0,
        vfs: boot.footprint.vfs,
      }
      : []
  );
}

/** In a transaction, pass its `unchecked` reader: keepalives change these records all the time. */
export function inventoryOf(config: Config, reader: Reader, { without }: { without?: string } = {}): Inventory {
  return {
    hosts: reader.list(NODES).map((node) => hostOf(reader, node)),
    guests: reader.list(VMS).filter((vm) => vm.uuid !== without).map((vm) =>
      guestOf(config, vm, reader.get(VM_STATUS, vm.uuid))
    ).concat(unreadableGuests(config, reader)),
  };
}
