/** Ceph's configuration, keyrings and unit settings on one host. */

import type { ExternalCeph } from "../../model/config/cluster_file.ts";
import { DAEMONS } from "./daemons.ts";
import { ALWAYS_RESTART, configText, dropIn, type HostFile } from "../ssh/host_files.ts";
import { coordinatorsOf, type Member, type Setup } from "../plan/member.ts";
import type { Secrets } from "../ssh/records.ts";

type Sections = Record<string, Record<string, string | number | boolean>>;

/** Stands for all of a host's OSDs, which restart together. */
export const OSD_TARGET = "ceph-osd.target";

export function monitorAddresses({ addresses: { storage } }: Member): string {
  return `[v2:${storage}:3300,v1:${storage}:6789]`;
}

export function poolCopies({ members }: Setup): number {
  return Math.min(3, members.filter(({ node }) => node.disks.length > 0).length);
}

/** Ceph's rule of thumb: about 100 placement groups on each OSD, as a power of two. */
export function poolPgs(setup: Setup): number {
  const disks = setup.members.flatMap(({ node }) => node.disks).length;
  return setup.file.pool.pgs ?? 2 ** Math.floor(Math.log2(100 * disks / poolCopies(setup)));
}

function iniLines(...layers: Sections[]): string[] {
  const merged: Sections = {};
  for (const [section, settings] of layers.flatMap((layer) => Object.entries(layer))) {
    // Ceph reads spaces and hyphens in a name as underscores.
    for (const [key, value] of Object.entries(settings)) (merged[section] ??= {})[key.replace(/[ -]/g, "_")] = value;
  }
  return Object.entries(merged).flatMap(([section, settings]) => [
    `[${section}]`,
    ...Object.entries(settings).map(([key, value]) => `${key} = ${value}`),
  ]);
}

export function keyringText(keys: Sections): string {
  return Object.entries(keys).flatMap(([name, settings]) => [
    `[${name}]\n`,
    ...Object.entries(settings).map(([key, value]) => `${key} = ${key === "key" ? value : `"${value}"`}\n`),
  ]).join("");
}

/** The users that a new monitor starts with. */
export function monitorKeyring({ cephKeys }: Secrets): string {
  const all = "allow *";
  return keyringText({
    "mon.": { key: cephKeys.monitor, "caps mon": all },
    "client.admin": { key: cephKeys.admin, "caps mon": all, "caps osd": all, "caps mgr": all, "caps mds": all },
    "client.libvirt": { key: cephKeys.libvirt, "caps mon": "profile rbd", "caps osd": "profile rbd" },
    "client.bootstrap-osd": { key: cephKeys.bootstrapOsd, "caps mon": "profile bootstrap-osd" },
  });
}

const CLIENT_TIMES = {
  mon_client_ping_interval: 1,
  mon_client_ping_timeout: 4,
  mon_client_hunt_interval: 1,
  mon_client_hunt_interval_max_multiple: 3,
  objecter_timeout: 1,
  objecter_tick_interval: 1,
};

function cephConf(setup: Setup, member: Member): string {
  const copies = poolCopies(setup);
  // docs/bootstrap.md gives the reason for each time.
  const global = {
    fsid: setup.secrets.fsid,
    mon_host: coordinatorsOf(setup).map(monitorAddresses).sort().join(" "),
    public_network: setup.file.networks.storage.network,
    auth_allow_insecure_global_id_reclaim: false,
    osd_pool_default_size: copies,
    osd_pool_default_pg_autoscale_mode: "off",
    ...(copies === 1 && { mon_allow_pool_size_one: true, mon_warn_on_pool_no_redundancy: false }),
    mon_allow_pool_delete: true,
    mgr_initial_modules: "iostat",
    mon_lease: 2,
    mon_election_timeout: 2,
    paxos_propose_interval: 0.25,
    mon_mgr_beacon_grace: 15,
    ...CLIENT_TIMES,
    osd_heartbeat_interval: 1,
    osd_heartbeat_grace: 10,
    osd_mon_report_interval: 1,
    mon_osd_adjust_heartbeat_grace: false,
    mon_osd_min_down_reporters: Math.max(1, copies - 1),
    osd_pool_default_read_lease_ratio: 0.3,
  };
  // Left to choose, a daemon could bind the floating address, which moves.
  const own = { public_addr: member.addresses.storage };
  const osd = {
    ...own,
    cluster_addr: member.addresses.storage,
    osd_memory_target: setup.file.memory.osd_mib * 2 ** 20,
  };
  const ours = { global, mgr: own, osd };
  return configText(iniLines(ours, setup.file.overrides.ceph, member.node.overrides.ceph));
}

/**
 * The lines that change when a node joins or leaves, which may be just when no OSD can be spared. Running daemons learn
 * of new monitors from the old ones, and the rest can wait for their next start, unless the admin has set it.
 */
function membershipLines({ file }: Setup, { node }: Member): RegExp {
  const overridden = iniLines(file.overrides.ceph, node.overrides.ceph).map((line) => line.split(" ")[0]);
  const byDisks = ["osd_pool_default_size", "mon_osd_min_down_reporters"].filter((key) => !overridden.includes(key));
  return new RegExp(`^(${["mon_host", ...byDisks].join("|")}) = .*\\n`, "gm");
}

function keyring(path: string, user: string, key: string): HostFile {
  return { path, content: keyringText({ [user]: { key } }), mode: "600" };
}

function clientFiles({ file }: Setup, member: Member, external: ExternalCeph): HostFile[] {
  const { fsid, monitors, user, key, libvirt_key } = external;
  const global = { fsid, mon_host: monitors.join(" "), ...CLIENT_TIMES };
  const content = configText(iniLines({ global }, file.overrides.ceph, member.node.overrides.ceph));
  return [
    { path: "/etc/ceph/ceph.conf", content },
    keyring(`/etc/ceph/ceph.client.${user}.keyring`, `client.${user}`, key),
    keyring("/etc/ceph/ceph.client.libvirt.keyring", "client.libvirt", libvirt_key),
  ].map((own) => ({ ...own, restarts: DAEMONS }));
}

export function cephFiles(setup: Setup, member: Member): HostFile[] {
  if (setup.file.external_ceph) return clientFiles(setup, member, setup.file.external_ceph);
  const { admin, libvirt, bootstrapOsd } = setup.secrets.cephKeys;
  const [monitor, manager] = [`ceph-mon@${member.name}.service`, `ceph-mgr@${member.name}.service`];
  // Ceph tells a daemon's runs apart by process id, which a reboot can repeat. After a power cut of every node, the
  // monitors would take such an OSD for its old self, which they still believe to be up, and never let it finish booting.
  const unitSettings = [...ALWAYS_RESTART, "RestartSec=2", "Environment=CEPH_USE_RANDOM_NONCE=1"];
  return [
    {
      path: "/etc/ceph/ceph.conf",
      content: cephConf(setup, member),
      restarts: [monitor, manager, OSD_TARGET],
      readAtStartOnly: membershipLines(setup, member),
    },
    keyring("/etc/ceph/ceph.client.admin.keyring", "client.admin", admin),
    keyring("/etc/ceph/ceph.client.libvirt.keyring", "client.libvirt", libvirt),
    keyring("/var/lib/ceph/bootstrap-osd/ceph.keyring", "client.bootstrap-osd", bootstrapOsd),
    dropIn("ceph-mon@.service", unitSettings, [monitor]),
    dropIn("ceph-mgr@.service", unitSettings, [manager]),
    dropIn("ceph-osd@.service", unitSettings, [OSD_TARGET]),
  ];
}
