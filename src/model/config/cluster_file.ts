/** The file that `pvc cluster bootstrap` reads: which hosts make the cluster, and how they are wired. */

import { z } from "zod";
import { Subnet } from "../network/addresses.ts";
import { digitsOf, SYSTEM_NETWORKS, type SystemNetworkName } from "./node_identity.ts";

const hostName = z.string().regex(
  /^[a-z]([a-z0-9-]{0,61}[a-z0-9])?$/,
  "use lower-case letters, digits and hyphens, starting with a letter",
);
const domainName = z.string().regex(/^[a-z0-9-]+(\.[a-z0-9-]+)*$/, "use a lower-case DNS name such as cluster.local");
const address = z.ipv4("use an IPv4 address such as 10.0.0.1");
const device = z.string().regex(/^\w[\w.-]{0,14}$/, "use the name of a network interface, such as eno1");
const path = z.string().regex(/^(\/[\w@:+-][\w@:+.-]*)+$/, "use an absolute path without spaces");
const port = z.int().min(1).max(65535);
const line = z.string().regex(/^[^\r\n]*$/, "must be one line");
const secret = z.string("must be text: put it in quotes");
const settingName = z.string().regex(/^\w[\w ./-]*$/);
const setting = z.union([line, z.number(), z.boolean()]);

const network = z.strictObject({
  network: z.cidrv4("use a network with its prefix length, such as 10.0.1.0/24"),
  floating_address: address,
  /** Required unless every node names its own. */
  device: device.optional(),
  mtu: z.int().min(1280).max(65535).default(1500),
  /** The default is the network's name followed by `.local`. */
  domain: domainName.optional(),
});

/** A whole empty block device, or a sparse file for trials. */
const disk = z.strictObject({
  device: path.optional(),
  file: path.optional(),
  size_gib: z.int().min(2).optional(),
}).refine(
  (disk) => disk.device ? !disk.file && !disk.size_gib : disk.file && disk.size_gib,
  "give either device, or file and size_gib",
);

const bmc = z.discriminatedUnion("driver", [
  z.strictObject({
    driver: z.literal("ipmi"),
    hostname: line,
    username: line,
    password: secret,
    port: port.optional(),
    cipher_suite: z.int().min(0).optional(),
  }),
  z.strictObject({
    driver: z.literal("redfish"),
    url: z.url(),
    username: line,
    password: secret,
    verify_tls: z.boolean().optional(),
    ca_file: path.optional(),
    system: line.optional(),
  }),
]);

/** Laid over what bootstrap would write. */
const overrides = z.strictObject({
  /** Any part of pvc.conf. */
  pvc: z.record(z.string(), z.unknown()).default({}),
  /** ceph.conf, by section. */
  ceph: z.record(settingName, z.record(settingName, setting)).default({}),
  /** libvirt's qemu.conf. */
  qemu: z.record(settingName, z.union([setting, z.array(line)])).default({}),
  /** zoo.cfg. */
  zookeeper: z.record(settingName, setting).default({}),
  /** Options for ZooKeeper's JVM; a later `-Xmx` replaces bootstrap's. */
  java_options: z.array(z.string().regex(/^-[\w:+=.,/-]+$/, "use one JVM option, such as -Xmx512m")).default([]),
});

const asn = z.int().min(1).max(2 ** 32 - 2);

const bgp = z.strictObject({
  /** The cluster's own. */
  asn: asn.default(65500),
  /** Routers upstream, which learn the managed networks' subnets from the primary. */
  peers: z.array(z.strictObject({
    address: z.union([z.ipv4(), z.ipv6()], "use an IPv4 or IPv6 address"),
    asn,
    password: secret.regex(
      /^[\w!%&()*+,./:;<=>@^{|}~$-]{1,80}$/,
      "use up to 80 ASCII characters, without spaces, quotes, brackets, # or ?",
    ).optional(),
  })).default([]),
});

const cephKey = secret.regex(/^[A-Za-z0-9+/]{38}==$/, 'use the 40 characters that "ceph auth get-key" prints');

const externalCeph = z.strictObject({
  fsid: z.guid('use what "ceph fsid" prints').toLowerCase(),
  monitors: z.array(z.string().regex(/^\w[\w.-]*$/, "use a host name or an IPv4 address, with no port")).min(1),
  /** The daemons' user, without `client.`. It manages volumes and blocklists fenced nodes. */
  user: z.string().regex(/^(?!libvirt$)[\w-]+$/, 'use a name without "client.", and not libvirt').default("admin"),
  key: cephKey,
  /** The key of `client.libvirt`, which is the guests' user. */
  libvirt_key: cephKey,
});

function forEachNetwork<Value extends z.ZodType>(value: Value) {
  return z.strictObject({ upstream: value, cluster: value, storage: value }).partial().default({});
}

const node = z.strictObject({
  /** The host's own short name. */
  name: hostName,
  /** Where SSH reaches it. The default is its name. */
  ssh: z.string().regex(/^\w[\w.:-]*$/, "use a host name or an address; user and port go under ssh").optional(),
  role: z.enum(["coordinator", "hypervisor"]).default("coordinator"),
  /** The default on each network is its Nth address, for a node whose name holds the number N. */
  addresses: forEachNetwork(address),
  devices: forEachNetwork(device).unwrap().extend({ bridged: device.optional() }).default({}),
  disks: z.array(disk).default([]),
  bmc: bmc.optional(),
  overrides: overrides.prefault({}),
});

const shape = z.strictObject({
  name: hostName,
  networks: z.strictObject({
    upstream: network.extend({ gateway: address.optional() }),
    cluster: network,
    storage: network,
    /** Where bridged guest networks get their VLANs. It may be the device of another network too. */
    bridged: network.pick({ device: true, mtu: true }).prefault({}),
  }),
  nodes: z.array(node).min(1),
  bgp: bgp.prefault({}),
  ssh: z.strictObject({
    /** Anyone but root needs sudo without a password. */
    user: z.string().regex(/^\w[\w.-]*$/).default("root"),
    port: port.optional(),
    identity_file: line.optional(),
    /** As in ssh_config, such as `ProxyJump: bastion`. */
    options: z.record(z.string().regex(/^[A-Za-z0-9]+$/), setting).default({}),
  }).prefault({}),
  pool: z.strictObject({
    name: z.string().regex(/^[A-Za-z][\w-]*$/).default("vms"),
    /** The default suits the number of disks. */
    pgs: z.int().min(1).optional(),
  }).prefault({}),
  external_ceph: externalCeph.optional(),
  time: z.strictObject({
    sync: z.boolean().default(true),
    servers: z.array(z.string().regex(/^\w[\w.:-]*$/, "use a host name or an address")).default([]),
  }).prefault({}),
  memory: z.strictObject({
    /** Ceph ignores a smaller target. */
    osd_mib: z.int().min(896).default(4096),
    zookeeper_mib: z.int().min(64).default(1024),
    system_mib: z.int().min(0).default(2048),
  }).prefault({}),
  overrides: overrides.prefault({}),
});

export type ExternalCeph = z.output<typeof externalCeph>;
export type ClusterFile = z.output<typeof shape>;
export type ClusterFileInput = z.input<typeof shape>;
export type ClusterNode = ClusterFile["nodes"][number];
export type ClusterDisk = ClusterNode["disks"][number];

/** A node's address on a network. Undefined if it has neither a fixed one nor a number that fits. */
export function addressOn(file: ClusterFile, node: ClusterNode, name: SystemNetworkName): string | undefined {
  return node.addresses[name] ?? new Subnet(file.networks[name].network).host(Number(digitsOf(node.name)));
}

export function bridgeDeviceOf(file: ClusterFile, node: ClusterNode): string | undefined {
  return node.devices.bridged ?? file.networks.bridged.device;
}

export function domainOf(file: ClusterFile, network: SystemNetworkName): string {
  return file.networks[network].domain ?? `${network}.local`;
}

type Complain = (path: (string | number)[], message: string) => void;

function checkNetwork(file: ClusterFile, name: SystemNetworkName, complain: Complain): void {
  const { network, floating_address, device } = file.networks[name];
  const subnet = new Subnet(network);
  if (network !== String(subnet)) {
    complain(["networks", name, "network"], `${network} names a host; the network starts at ${subnet.at(0)}`);
  }
  const holders = new Map<string, string>();
  const claim = (address: string, holder: string, path: (string | number)[]): void => {
    if (!subnet.hasHost(address)) complain(path, `${address} is not a host address of ${network}`);
    if (holders.has(address)) complain(path, `${holder} and ${holders.get(address)} would both have ${address}`);
    holders.set(address, holder);
  };
  claim(floating_address, "the floating address", ["networks", name, "floating_address"]);
  const gateway = name === "upstream" && file.networks.upstream.gateway;
  if (gateway) claim(gateway, "the gateway", ["networks", name, "gateway"]);
  file.nodes.forEach((node, index) => {
    const address = addressOn(file, node, name);
    if (address) claim(address, node.name, ["nodes", index, "addresses", name]);
    else complain(["nodes", index], `${node.name} has no number that fits ${network}; set addresses.${name}`);
    if (!device && !node.devices[name]) complain(["networks", name], `set device, or devices.${name} on ${node.name}`);
  });
}

function checkSharing(file: ClusterFile, one: SystemNetworkName, other: SystemNetworkName, complain: Complain): void {
  const [a, b] = [file.networks[one], file.networks[other]];
  const same = one === "cluster" && a.network === b.network;
  if (!same && new Subnet(a.network).overlaps(new Subnet(b.network))) {
    complain(["networks", other, "network"], `${b.network} overlaps the ${one} network`);
  }
  if (!same && domainOf(file, one) === domainOf(file, other)) {
    complain(["networks", other, "domain"], `${one} and ${other} are two networks, so they need two domains`);
  }
  for (const node of file.nodes) {
    if (same === ((node.devices[one] ?? a.device) === (node.devices[other] ?? b.device))) continue;
    const rule = same ? "are one network, so they need the same device" : "are two networks, so they need two devices";
    complain(["networks", other, "device"], `${one} and ${other} ${rule} on ${node.name}`);
  }
}

function checkNodes({ nodes, external_ceph }: ClusterFile, counts: readonly number[], complain: Complain): void {
  const coordinators = nodes.filter((node) => node.role === "coordinator").length;
  if (!counts.includes(coordinators)) {
    complain(["nodes"], `a cluster needs 1, 3 or 5 coordinators, not ${coordinators}; give the rest role: hypervisor`);
  }
  if (!external_ceph && nodes.every((node) => node.disks.length === 0)) {
    complain(["nodes"], "at least one node needs a disk, unless there is an external_ceph");
  }
  nodes.forEach((node, index) => {
    if (external_ceph && node.disks.length > 0) {
      complain(["nodes", index, "disks"], "with an external_ceph, the nodes have no disks");
    }
    if (nodes.findIndex(({ name }) => name === node.name) < index) {
      complain(["nodes", index, "name"], `${node.name} is listed twice`);
    }
    const paths = node.disks.map((disk) => disk.device ?? disk.file);
    paths.forEach((path, at) => {
      if (paths.indexOf(path) < at) complain(["nodes", index, "disks", at], `${path} is listed twice`);
    });
  });
}

const schemaFor = (coordinatorCounts: readonly number[]) =>
  shape.superRefine((file, context) => {
    // The checks below parse addresses, so they wait until every value has the right form.
    if (context.issues.length > 0) return;
    const complain: Complain = (path, message) => context.addIssue({ code: "custom", path, message });
    checkNodes(file, coordinatorCounts, complain);
    for (const name of SYSTEM_NETWORKS) checkNetwork(file, name, complain);
    checkSharing(file, "upstream", "cluster", complain);
    checkSharing(file, "upstream", "storage", complain);
    checkSharing(file, "cluster", "storage", complain);
  });

export const clusterFileSchema = schemaFor([1, 3, 5]);
/** Coordinators join and leave one by one, so a running cluster passes through the even numbers. */
export const changingClusterFileSchema = schemaFor([1, 2, 3, 4, 5, 6]);
