/** What a provisioning script is told. The keys are PVC's, and scripts depend on every one. */

import type { Config } from "../config/config.ts";
import { bridgeName } from "../network/names.ts";
import { monitorHosts, SYSTEM_NETWORKS, systemBridge } from "../config/node_identity.ts";
import type { NetworkTemplate, Ova, StorageTemplate, SystemTemplate } from "./entries.ts";

/** For a network as a template names it. */
export function bridgeOf(config: Config, vni: string): string {
  const system = SYSTEM_NETWORKS.find((name) => name === vni);
  return system ? systemBridge(config, system) : bridgeName(Number(vni));
}

function systemDetails(system: SystemTemplate, ova: Ova | null) {
  return {
    id: system.id,
    name: system.name,
    vcpu_count: system.vcpus,
    vram_mb: system.memoryMiB,
    serial: system.serial,
    vnc: system.vnc,
    vnc_bind: system.vncBind,
    node_limit: system.nodeLimit.join(",") || null,
    node_selector: system.selector,
    node_autostart: system.autostart,
    migration_method: system.migrationMethod,
    migration_max_downtime: system.maxDowntimeMs,
    ova: ova && ova.name === system.ova ? ova.id : null,
  };
}

/** An OVA's disks have a template disk's keys too, so that one loop can read both. */
function volumesOf(storage: StorageTemplate | null, ova: Ova | null) {
  const unformatted = { source_volume: null, mountpoint: null, filesystem: null, filesystem_args: "" };
  return ova?.volumes.map(({ pool, volume, format, diskId, sizeBytes }) => ({
    ...unformatted,
    pool,
    volume_name: volume,
    volume_format: format,
    disk_id: diskId,
    disk_size_gb: Math.ceil(sizeBytes / 2 ** 30),
  })) ?? storage?.disks.map((disk) => ({
    id: disk.id,
    storage_template: storage.id,
    pool: disk.pool,
    disk_id: disk.diskId,
    source_volume: disk.sourceVolume,
    disk_size_gb: disk.sizeGiB,
    mountpoint: disk.mountpoint,
    filesystem: disk.filesystem,
    filesystem_args: disk.filesystemArgs.join(" "),
  })) ?? [];
}

export interface ScriptInputs {
  system: SystemTemplate;
  network: NetworkTemplate | null;
  storage: StorageTemplate | null;
  ova: Ova | null;
  source: string;
  scriptArguments: Record<string, string>;
}

/** A builder's `vm_data`. */
export function vmData(config: Config, { system, network, storage, ova, source, scriptArguments }: ScriptInputs) {
  return {
    system_details: systemDetails(system, ova),
    networks: network?.networks.map(({ id, vni }) => (
      { id, network_template: network.id, vni, eth_bridge: bridgeOf(config, vni) }
    )) ?? [],
    mac_template: network?.macTemplate ?? null,
    volumes: volumesOf(storage, ova),
    ...ova && { ova_details: { id: ova.id, name: ova.name, ovf: ova.ovf } },
    script: source,
    script_arguments: scriptArguments,
    system_architecture: "x86_64",
    ceph_monitor_list: monitorHosts(config),
    ceph_monitor_port: config.ceph.monitor_port,
    ceph_monitor_secret: config.ceph.secret_uuid,
  };
}

/** What scripts know as `pvcworkerd.Daemon.config`. */
export function scriptSettings(config: Config) {
  const { cluster: { name, networks, coordinator_nodes }, hypervisor, path } = config;
  return {
    cluster_name: name,
    coordinators: coordinator_nodes,
    upstream_domain: networks.upstream.domain,
    cluster_domain: networks.cluster.domain,
    storage_domain: networks.storage.domain,
    storage_hosts: monitorHosts(config),
    ceph_monitor_port: config.ceph.monitor_port,
    ceph_secret_uuid: config.ceph.secret_uuid,
    console_log_directory: path.console_log_directory,
    domain_type: hypervisor.domain_type,
    emulator: hypervisor.emulator,
  };
}
