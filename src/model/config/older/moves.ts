/** Where each key of PVC's older config files went in `pvc.conf`. */

import { SYSTEM_NETWORKS } from "../node_identity.ts";

export type OlderKind = "node" | "api" | "autobackup";

/** A key may go to several places. `convert` makes the new value from the old one's text, or throws what to give. */
export type Move = readonly [from: string, to: string | null, convert?: (text: string) => unknown];

/** `keys` are separated by spaces, and `old>new` is one that was renamed. */
function section(from: string, to: string, keys: string): Move[] {
  return keys.split(" ").map((key) => key.split(">")).map(([old, now = old]) => [`${from}.${old}`, `${to}.${now}`]);
}

function cidrPart(index: 1 | 2): (text: string) => string | number {
  return (text) => {
    const part = /^([\d.]+)\/(\d+)$/.exec(text)?.[index];
    if (part === undefined) throw new Error("give a network with its prefix length, such as 10.0.0.0/24");
    return index === 1 ? part : Number(part);
  };
}

const unlessNone = (text: string): string | undefined => /^(none|null|)$/i.test(text) ? undefined : text;

function database(from: string, user: "api" | "dns"): Move[] {
  return [
    ...section(from, "database.postgres", "host>hostname port"),
    ...section(from, `database.postgres.credentials.${user}`, "name>database user>username pass>password"),
  ];
}

function network(name: string): Move[] {
  const [from, to] = [`pvc.cluster.networks.${name}`, `cluster.networks.${name}`];
  return [
    [`${from}.domain`, `${to}.domain`],
    [`${from}.network`, `${to}.ipv4.network_address`, cidrPart(1)],
    [`${from}.network`, `${to}.ipv4.netmask`, cidrPart(2)],
    [`${from}.floating_ip`, `${to}.ipv4.floating_address`, (text) => text.replace(/\/\d+$/, "")],
    [`${from}.gateway`, `${to}.ipv4.gateway_address`, unlessNone],
    ...section(`${SETUP}.networking.${name}`, to, "device mtu"),
    [
      `${SETUP}.networking.${name}.address`,
      `${to}.node_ip_selection`,
      (text) => unlessNone(text.replace(/\/\d+$/, "")),
    ],
  ];
}

const SETUP = "pvc.system.configuration";

const NODE_MOVES: Move[] = [
  ["pvc.node", null],
  ["pvc.debug", "logging.debug_logging"],
  ...section("pvc.functions", "subsystem", "enable_hypervisor enable_networking enable_storage enable_api"),
  ["pvc.cluster.coordinators", "cluster.coordinator_nodes"],
  ...SYSTEM_NETWORKS.flatMap(network),
  ...database("pvc.coordinator.dns.database", "dns"),
  ...database("pvc.coordinator.metadata.database", "api"),
  ...section("pvc.system.intervals", "timer", "vm_shutdown_timeout keepalive_interval monitoring_interval"),
  ...section("pvc.system.intervals", "fencing.intervals", "fence_intervals suicide_intervals"),
  ...section("pvc.system.fencing.actions", "fencing.actions", "successful_fence failed_fence"),
  ...section("pvc.system.fencing.ipmi", "fencing.ipmi", "host>hostname user>username pass>password"),
  ["pvc.system.migration.target_selector", "migration.target_selector"],
  ...section(`${SETUP}.directories`, "path", "plugin_directory dynamic_directory console_log_directory"),
  [`${SETUP}.directories.log_directory`, "path.system_log_directory"],
  ...section(`${SETUP}.logging`, "logging", "file_logging stdout_logging zookeeper_logging log_colours log_dates"),
  ...section(`${SETUP}.logging`, "logging", "log_keepalives console_log_lines node_log_lines"),
  [`${SETUP}.logging.log_keepalive_cluster_details`, "logging.log_cluster_details"],
  [`${SETUP}.logging.log_keepalive_plugin_details`, "logging.log_monitoring_details"],
  [`${SETUP}.logging.log_keepalive_storage_details`, null],
  ...section(`${SETUP}.networking`, "guest_networking", "bridge_device bridge_mtu sriov_enable sriov_device"),
  ...section(`${SETUP}.storage`, "ceph", "ceph_config_file ceph_admin_keyring>ceph_keyring_file"),
];

const CEPH = "pvc.provisioner.ceph_cluster";

const API_MOVES: Move[] = [
  ["pvc.debug", "logging.debug_logging"],
  ["pvc.coordinators", "cluster.coordinator_nodes"],
  ...section("pvc.api", "api", "listen_address>listen.address listen_port>listen.port authentication.tokens>token"),
  ...section("pvc.api.authentication", "api.authentication", "enabled secret_key"),
  ...section("pvc.api.ssl", "api.ssl", "enabled cert_file>certificate key_file>private_key"),
  ...database("pvc.provisioner.database", "api"),
  ...section("pvc.provisioner.queue", "database.keydb", "host>hostname port path"),
  ...section(CEPH, "ceph", "storage_hosts>monitor_hosts ceph_monitor_port>monitor_port"),
  [`${CEPH}.ceph_storage_secret_uuid`, "ceph.secret_uuid"],
  [`${CEPH}.storage_domain`, "cluster.networks.storage.domain"],
];

export const MOVES: Record<OlderKind, readonly Move[]> = {
  node: NODE_MOVES,
  api: API_MOVES,
  autobackup: [["autobackup", "autobackup"]],
};

/** Where leaving a key out of pvcnoded.yaml meant something else than it does in `pvc.conf`. */
export const NODE_DEFAULTS: Record<string, unknown> = {
  "subsystem.enable_hypervisor": false,
  "subsystem.enable_networking": false,
  "subsystem.enable_storage": false,
  "subsystem.enable_api": false,
  "timer.vm_shutdown_timeout": 60,
  "timer.monitoring_interval": 60,
};
