/** The schema of `pvc.conf`. Keys keep the names that they have in the file. */

import { z } from "zod";
import { autobackupSection, automirrorSection, backupSection } from "../backup/config.ts";
import { api } from "./sections/api.ts";
import { fencing } from "./sections/fencing.ts";
import { network } from "./sections/network.ts";
import { count, enabled, port, seconds, text, unused } from "./sections/values.ts";
import { SELECTORS } from "../values/selector.ts";
import { sriovKeys } from "./sections/sriov.ts";
import { parseYamlFile } from "../text/yaml_file.ts";

const databaseLogin = z.object({
  database: text.describe("The database: api holds the catalogue, and dns the zones"),
  username: text.describe("The role that owns it"),
  password: text.describe("That role's password"),
});

export const configSchema = z.object({
  path: z.object({
    plugin_directory: text.default("/usr/share/pvc/plugins").describe("Where a site's own health checks are"),
    dynamic_directory: text.default("/run/pvc").describe("For files that last until a reboot"),
    system_log_directory: unused,
    console_log_directory: text.default("/var/log/libvirt").describe("For a serial port whose XML names no log"),
    ceph_directory: text.default("/etc/ceph").describe("Where Ceph's config and keyring are"),
  }).prefault({}),
  subsystem: z.object({
    enable_hypervisor: enabled.describe("With no, the node takes no VMs"),
    enable_networking: enabled.describe("With no, the node makes no guest networks"),
    enable_storage: enabled.describe("With no, the status, faults and metrics leave Ceph out"),
    enable_worker: enabled.describe("With no, the node runs no tasks"),
    enable_api: enabled.describe("With no, the node serves no API"),
    enable_prometheus: enabled.describe("Serve the routes under `/metrics`"),
  }).prefault({}),
  cluster: z.object({
    name: text.describe("Shown in the status and in reports"),
    all_nodes: z.array(text).default([]).describe("The nodes that a restore has to hear from"),
    coordinator_nodes: z.array(text).min(1).describe("They run ZooKeeper, and one of them is primary"),
    networks: z.object({ upstream: network, cluster: network, storage: network }),
  }),
  database: z.object({
    zookeeper: z.object({
      port: port.default(2181).describe("ZooKeeper's port on the coordinators"),
      username: text.default("pvc").describe("The user that owns the records"),
      password: text.optional().describe(
        "With one, only those who know it can read the records. Set it before the first start",
      ),
      session_timeout: seconds.default(10).describe("Seconds until a dead primary is replaced"),
    }).prefault({}),
    keydb: unused,
    postgres: z.object({
      port: port.default(5432).describe("PostgreSQL's port on the coordinators"),
      hostname: text.default("localhost").describe("One more host to ask for the leader, unless it is localhost"),
      credentials: z.object({ api: databaseLogin.optional(), dns: databaseLogin.optional() }).prefault({}),
    }).prefault({}),
  }).prefault({}),
  timer: z.object({
    vm_shutdown_timeout: seconds.default(180).describe("Seconds after which a guest that has not shut down is stopped"),
    keepalive_interval: seconds.default(5).describe("Seconds between a node's keepalives"),
    monitoring_interval: seconds.default(15).describe("Seconds between two runs of a health check"),
  }).prefault({}),
  monitoring: z.object({
    disabled_checks: z.array(text).default([]).describe("The names of checks and plugins that do not run"),
    plugin_timeout: seconds.default(10).describe("Seconds that one run of a site's plugin may take"),
    open_metrics: z.boolean().default(true).describe("Serve `/metrics` without a token. Bootstrap turns this off"),
  }).prefault({}),
  fencing: fencing.prefault({}),
  hypervisor: z.object({
    reserved_memory_mib: count.default(0).describe("Memory kept for the host. VMs are placed in the rest"),
    domain_type: z.enum(["kvm", "qemu"]).default("kvm").describe(
      "For new VMs. `qemu` emulates the CPU, on hosts without KVM",
    ),
    emulator: text.default("/usr/bin/qemu-system-x86_64").describe("The QEMU that new VMs get"),
    secure_boot_variables: text.optional().describe(
      "An image of UEFI variables that new VMs with Secure Boot begin with, in place of Debian's",
    ),
  }).prefault({}),
  migration: z.object({
    target_selector: z.enum(SELECTORS).default("mem").describe(
      "How a node is chosen for a VM that has no selector of its own",
    ),
    transport: z.enum(["tcp", "tls"]).default("tcp").describe("`tls` encrypts libvirt's calls and the VM's memory"),
    parallel: z.number().int().min(1).max(32).default(4).describe(
      "Moves at a time in a flush, a return or a rebalance",
    ),
  }).prefault({}),
  logging: z.object({
    debug_logging: z.boolean().default(false).describe("Logs go to the journal"),
    file_logging: unused,
    stdout_logging: unused,
    zookeeper_logging: unused,
    log_colours: unused,
    log_dates: unused,
    log_keepalives: unused,
    log_cluster_details: unused,
    log_monitoring_details: unused,
    console_log_lines: z.number().int().positive().default(1000).describe(
      "The lines of each serial log that the cluster keeps, up to 100,000 characters",
    ),
    node_log_lines: z.number().int().positive().default(2000).describe(
      "The lines of each node's log that the cluster keeps",
    ),
  }).prefault({}),
  guest_networking: z.object({
    bridge_device: network.shape.device.optional().describe("The device that carries the VLANs of bridged networks"),
    bridge_mtu: network.shape.mtu.describe("The MTU of a bridged network that sets none"),
    ...sriovKeys,
  }).prefault({}),
  managed_networks: z.object({
    trusted_vnis: z.array(z.number().int().positive()).default([])
      .describe("Managed networks whose guests may reach every port of the nodes' upstream addresses"),
  }).prefault({}),
  ceph: z.object({
    ceph_config_file: text.default("ceph.conf").describe("Under `path.ceph_directory`, or a whole path"),
    ceph_keyring_file: text.default("ceph.client.admin.keyring").describe(
      "Under `path.ceph_directory`, or a whole path",
    ),
    monitor_port: port.default(6789).describe("For the disks in new VMs' XML"),
    monitor_hosts: z.array(text).default([]).describe("Left out, they are the coordinators on the storage network"),
    secret_uuid: z.guid("give the UUID of libvirt's secret for Ceph").describe("libvirt's secret for Ceph"),
  }),
  api: api.prefault({}),
  webhook: z.object({
    url: z.string().refine(
      (url) => /^https?:\/\/\S+$/i.test(url) && URL.canParse(url),
      "give a URL, such as https://chat.example/hooks/1234",
    ).optional().describe("Where the primary posts each fault and fence"),
    secret: text.optional().describe("Signs each post, in the header X-Pvc-Signature"),
    ca_file: text.optional().describe("A CA to trust for the URL, besides the public ones"),
  }).prefault({}),
  provisioner: z.object({
    script_timeout: seconds.max(7 * 86_400).default(3600).describe("The seconds that a provisioning script may take"),
  }).prefault({}),
  backup: backupSection,
  autobackup: autobackupSection,
  automirror: automirrorSection,
});

export type Config = z.output<typeof configSchema>;
export type ConfigInput = z.input<typeof configSchema>;

export function parseConfig(text: string, source: string, warn?: (warning: string) => void): Config {
  return parseYamlFile(text, source, configSchema, warn);
}
