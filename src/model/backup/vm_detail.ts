/** PVC's description of a VM, as it stands in the API's replies and in backups, and goes between clusters. */

import { z } from "zod";
import type { DomainDescription, DomainInterface } from "../domain/read.ts";
import type { VmStats } from "../records/node.ts";
import type { VmSnapshot } from "../records/snapshot.ts";
import { stateWord, type Vm } from "../records/vm.ts";
import { withDiffApplied } from "./xml_diff.ts";

const snapshotDetailSchema = z.object({
  name: z.string(),
  timestamp: z.coerce.string().regex(/^\d+(\.\d+)?$/),
  age: z.number().default(0),
  xml_diff_lines: z.array(z.string()).default([]),
  rbd_snapshots: z.array(z.string()).default([]),
});

/** Only what is read is named. Older releases of PVC lack some keys. */
export const vmDetailSchema = z.looseObject({
  name: z.string(),
  xml: z.string(),
  state: z.string().optional(),
  uuid: z.string().optional(),
  node_limit: z.array(z.string()).nullish(),
  node_selector: z.string().nullish(),
  migration_method: z.string().nullish(),
  migration_max_downtime: z.coerce.number().positive().nullish().catch(undefined),
  profile: z.string().nullish(),
  anti_affinity: z.string().nullish(),
  priority: z.number().nullish(),
  on_poweroff: z.string().nullish(),
  tags: z.array(z.object({ name: z.string(), type: z.string().default("user"), protected: z.boolean().default(false) }))
    .default([]),
  snapshots: z.array(snapshotDetailSchema).default([]),
});

export type SnapshotDetail = z.infer<typeof snapshotDetailSchema>;
export type VmDetail = z.infer<typeof vmDetailSchema>;

export function snapshotDetail({ name, createdAtMs, volumes }: VmSnapshot, diff: string[], nowMs: number) {
  return {
    name,
    timestamp: (createdAtMs / 1000).toFixed(3),
    age: Math.max(0, Math.floor((nowMs - createdAtMs) / 1000)),
    xml_diff_lines: diff,
    rbd_snapshots: volumes.map((volume) => `${volume}@${name}`),
  };
}

function vniOf({ type, source = "" }: DomainInterface): string {
  if (type === "direct") return `macvtap:${source}`;
  if (type === "hostdev") return `hostdev:${source}`;
  return /^vmbr(\d+)$/.exec(source)?.[1] ?? /^br(upstream|cluster|storage)$/.exec(source)?.[1] ?? source;
}

/** The part that changes with each keepalive. */
export function vmCounters(domain: DomainDescription, stats: VmStats | undefined) {
  return {
    memory_stats: stats?.memory ?? {},
    vcpu_stats: { cpu_time: stats?.cpu.totalNs, user_time: stats?.cpu.userNs, system_time: stats?.cpu.systemNs },
    networks: domain.interfaces.map((device, index) => {
      const counters = stats?.interfaces[index];
      return {
        type: device.type,
        vni: vniOf(device),
        mac: device.mac ?? null,
        source: device.source ?? "",
        model: device.model ?? null,
        rd_bytes: counters?.rxBytes ?? 0,
        rd_packets: counters?.rxPackets ?? 0,
        rd_errors: counters?.rxErrors ?? 0,
        rd_drops: counters?.rxDrops ?? 0,
        wr_bytes: counters?.txBytes ?? 0,
        wr_packets: counters?.txPackets ?? 0,
        wr_errors: counters?.txErrors ?? 0,
        wr_drops: counters?.txDrops ?? 0,
      };
    }),
    disks: domain.disks.map(({ kind, source = "", target = "", bus = "" }) => {
      const counters = stats?.disks[target];
      return {
        type: kind,
        name: source,
        dev: target,
        bus,
        rd_req: counters?.readRequests ?? 0,
        rd_bytes: counters?.readBytes ?? 0,
        wr_req: counters?.writeRequests ?? 0,
        wr_bytes: counters?.writeBytes ?? 0,
      };
    }),
    vnc: stats?.vnc ?? { listen: null, port: null },
  };
}

export function vmDetail(vm: Vm, domain: DomainDescription, snapshots: SnapshotDetail[], stats?: VmStats) {
  const { meta } = vm;
  const { topology } = domain;
  return {
    name: vm.name,
    uuid: vm.uuid,
    state: stateWord(vm),
    node: vm.owner,
    last_node: vm.lastNode ?? "",
    migrated: vm.lastNode === null ? "no" : `from ${vm.lastNode}`,
    failed_reason: "",
    node_limit: meta.nodeLimit.length > 0 ? meta.nodeLimit : null,
    node_selector: meta.selector,
    node_autostart: meta.autostart,
    migration_method: meta.migrationMethod,
    migration_max_downtime: meta.maxDowntimeMs,
    anti_affinity: meta.antiAffinity ?? undefined,
    priority: meta.priority || undefined,
    on_poweroff: meta.onPoweroff === "stop" ? meta.onPoweroff : undefined,
    tags: vm.tags.map((tag) => ({ name: tag.name, type: tag.type, protected: tag.protected })),
    snapshots,
    description: domain.description || "N/A",
    profile: meta.profile ?? "None",
    memory: domain.memoryMiB,
    vcpu: domain.vcpus,
    vcpu_topology: topology ? `${topology.sockets}/${topology.cores}/${topology.threads}` : "N/A",
    type: domain.osType ?? "",
    arch: domain.arch ?? "",
    machine: domain.machine ?? "",
    console: domain.consoleType ?? "None",
    emulator: domain.emulator ?? "",
    features: domain.features,
    controllers: domain.controllers.map(({ type, model }) => ({ type, model: model ?? null })),
    xml: vm.xml,
    ...vmCounters(domain, stats),
  };
}

export function createdAtMsIn(detail: VmDetail, snapshot: string): number | undefined {
  const entry = detail.snapshots.find(({ name }) => name === snapshot);
  return entry && Math.round(Number(entry.timestamp) * 1000);
}

/** A name can be used again, so only the time tells whether two snapshots are one. Unknown counts as the same. */
export function isSameInstant(oneMs: number | undefined, otherMs: number | undefined): boolean {
  return oneMs === undefined || otherMs === undefined || Math.abs(oneMs - otherMs) <= 1;
}

/** Undefined if the snapshot's diff does not fit. */
export function xmlIn(detail: VmDetail, snapshot: string): string | undefined {
  return withDiffApplied(detail.xml, detail.snapshots.find(({ name }) => name === snapshot)?.xml_diff_lines ?? []);
}
