/** The VMs' part of `/metrics/resource`. */

import type { VmReply } from "../../../protocol/replies/vm.ts";
import { exposition, type Gauge, gauge, label, labelled, sumOf } from "./exposition.ts";

type Nic = VmReply["networks"][number];

export const VM_STATE_NUMBERS: Record<string, number> = {
  ...{ start: 0, migrate: 1, unmigrate: 2, provision: 3, disable: 4, shutdown: 5, restart: 6, stop: 7, fail: 8 },
  ...{ import: 9, restore: 10, mirror: 99 },
};

const MEMORY_SIZES = ["actual", "rss", "unused", "available", "usable", "disk_caches", "swap_in", "swap_out"];
const MEMORY_COUNTS = ["major_fault", "minor_fault", "hugetlb_pgalloc", "hugetlb_pgfail"];
const DIRECTIONS = [["rd", "received"], ["wr", "sent"]] as const;

function nicFact(fact: string, help: string, key: "mac" | "model"): Gauge<VmReply> {
  return {
    name: `pvc_vm_network_${fact}`,
    help,
    write({ networks }, add) {
      for (const nic of networks) {
        if (networks.find((first) => first.vni === nic.vni && first[key] === nic[key]) !== nic) continue;
        add(1, label("vni", nic.vni) + label(fact, nic[key] ?? "None"));
      }
    },
  };
}

/** Two interfaces on one network have the same labels, so they are added up. */
function nicCounter(name: string, help: string, value: (nic: Nic) => number): Gauge<VmReply> {
  return {
    name: `pvc_vm_network_${name}`,
    help,
    write({ networks }, add) {
      for (const nic of networks) {
        if (networks.find((first) => first.vni === nic.vni) !== nic) continue;
        add(sumOf(networks, (other) => other.vni === nic.vni ? value(other) : 0), label("vni", nic.vni));
      }
    },
  };
}

function diskCounter(key: `${"rd" | "wr"}_${"req" | "bytes"}`, help: string): Gauge<VmReply> {
  return {
    name: `pvc_vm_disk_${key}`,
    help,
    write: ({ disks }, add) => disks.forEach((disk) => add(disk[key], label("disk", disk.dev))),
  };
}

const GAUGES: Gauge<VmReply>[] = [
  labelled("pvc_vm_uuid", "uuid", "The UUID", (vm) => vm.uuid),
  labelled("pvc_vm_description", "description", "The description", (vm) => vm.description),
  labelled("pvc_vm_profile", "profile", "The profile that it was made from", (vm) => vm.profile),
  labelled("pvc_vm_state", "state", "The state, as a number", (vm) => vm.state, (vm) => VM_STATE_NUMBERS[vm.state]),
  labelled("pvc_vm_failed_reason", "failed_reason", "Why it does not run", (vm) => vm.failed_reason || "N/A"),
  labelled(
    "pvc_vm_node_limit",
    "node_limit",
    "The nodes that it may run on",
    ({ node_limit }) => node_limit ? `[${node_limit.map((node) => `'${node}'`).join(", ")}]` : "None",
  ),
  labelled("pvc_vm_node_selector", "node_selector", "How its node is picked", (vm) => vm.node_selector ?? "Default"),
  labelled(
    "pvc_vm_autostart",
    "autostart",
    "1 if it starts when its node is made ready",
    (vm) => vm.node_autostart ? "True" : "False",
    (vm) => vm.node_autostart,
  ),
  labelled("pvc_vm_migration_method", "migration_method", "How it moves", (vm) => vm.migration_method ?? "Default"),
  {
    name: "pvc_vm_tags",
    help: "1 for each tag",
    write: ({ tags }, add) => tags.forEach(({ name }) => add(1, label("tag", name))),
  },
  labelled("pvc_vm_active_node", "node", "Its node", (vm) => vm.node),
  labelled("pvc_vm_migrated", "last_node", "1 if it is migrated", (vm) => vm.last_node || "No", (vm) => !!vm.last_node),
  labelled("pvc_vm_machine_type", "machine_type", "QEMU's machine type", (vm) => vm.machine),
  gauge("pvc_vm_serial_console", "1 if it has a serial console", (vm) => vm.console === "pty"),
  gauge("pvc_vm_vnc_console", "1 if it serves VNC", (vm) => !!vm.vnc.port),
  labelled(
    "pvc_vm_vnc_listen_address",
    "address",
    "VNC's address",
    (v) => v.vnc.listen ?? "None",
    (v) => !!v.vnc.listen,
  ),
  labelled("pvc_vm_vnc_listen_port", "port", "VNC's port", (vm) => vm.vnc.port ?? "None", (vm) => !!vm.vnc.port),
  gauge("pvc_vm_vcpus", "vCPUs", (vm) => vm.vcpu),
  labelled("pvc_vm_vcpu_topology", "topology", "Sockets, cores and threads", (vm) => vm.vcpu_topology),
  ...(["cpu_time", "user_time", "system_time"] as const).map((key) =>
    gauge<VmReply>(`pvc_vm_vcpus_${key}`, "Milliseconds so far", (vm) => Math.round((vm.vcpu_stats[key] ?? 0) / 1e6))
  ),
  gauge("pvc_vm_memory", "MiB", (vm) => vm.memory),
  ...[...MEMORY_SIZES, ...MEMORY_COUNTS].map((key) =>
    gauge<VmReply>(
      `pvc_vm_memory_stats_${key}`,
      MEMORY_SIZES.includes(key) ? "KiB" : "Count so far",
      (vm) => vm.memory_stats[key] ?? 0,
    )
  ),
  nicFact("macaddr", "An interface's MAC address", "mac"),
  nicFact("model", "An interface's model", "model"),
  ...DIRECTIONS.flatMap(([way, done]) => [
    nicCounter(`${way}_packets`, `Packets ${done} so far`, (nic) => nic[`${way}_packets`]),
    nicCounter(`${way}_bits`, `Bits ${done} so far`, (nic) => 8 * nic[`${way}_bytes`]),
    nicCounter(`${way}_errors`, `Errors in packets ${done} so far`, (nic) => nic[`${way}_errors`]),
    nicCounter(`${way}_drops`, `Drops of packets ${done} so far`, (nic) => nic[`${way}_drops`]),
  ]),
  diskCounter("rd_req", "Reads so far"),
  diskCounter("rd_bytes", "Bytes read so far"),
  diskCounter("wr_req", "Writes so far"),
  diskCounter("wr_bytes", "Bytes written so far"),
];

export function vmMetrics(vms: readonly VmReply[]): string {
  return exposition(GAUGES, vms, ({ name }) => label("vm", name));
}
