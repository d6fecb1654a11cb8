/** The cluster file for a lab's hosts. All that sets a lab apart from real servers is in it. */

import { totalmem } from "node:os";
import type { ClusterFileInput } from "../model/config/cluster_file.ts";
import { BMC_CIPHER_SUITE, BMC_USER } from "./bmc.ts";
import { usesKvm } from "./kvm.ts";
import {
  bmcAddress,
  cidrOf,
  deviceOn,
  floatingAddress,
  GUEST_FILES_ON_HOST,
  hostAddress,
  hostsOf,
  type Lab,
  labPath,
  type Network,
  POOL,
  upstreamRouter,
} from "./layout.ts";

const VM_MEMORY_PER_NODE_MIB = 2048;
const OSD_SIZE_GIB = 10;
const MIB = 1024 * 1024;

const SMALL_CEPH = {
  global: {
    // The monitors' disk is this machine's, whose free share is not the cluster's business.
    mon_data_avail_warn: 1,
    mon_data_avail_crit: 1,
    ms_async_op_threads: 1,
  },
  osd: {
    bluestore_cache_autotune: false,
    bluestore_cache_size: 64 * MIB,
    osd_op_num_shards: 1,
    osd_op_num_threads_per_shard: 2,
  },
};

/** A container gives libvirt no cgroups, mount namespaces or security labels to work with. */
const CONTAINER_QEMU = {
  security_driver: "none",
  cgroup_controllers: [],
  namespaces: [],
  remember_owner: 0,
  dynamic_ownership: 0,
  user: "root",
  group: "root",
};

const EMULATION = { domain_type: "qemu", emulator: `${GUEST_FILES_ON_HOST}/qemu-system-x86_64` };

export function clusterFileOf(lab: Lab): ClusterFileInput {
  const network = (name: Network) => ({
    network: cidrOf(lab, name),
    floating_address: floatingAddress(lab, name),
    device: deviceOn(name),
  });
  const coordinators = lab.nodes < 3 ? 1 : 3;
  // Every host sees all of this machine's memory.
  const reservedMiB = Math.max(0, Math.floor(totalmem() / MIB) - VM_MEMORY_PER_NODE_MIB);
  return {
    name: `lab-${lab.name}`.replace(/-+$/, ""),
    networks: { upstream: network("upstream"), cluster: network("cluster"), storage: network("storage") },
    nodes: hostsOf(lab).slice(0, lab.nodes).map((host) => ({
      name: host.name,
      ssh: hostAddress(host, "mgmt"),
      role: host.number <= coordinators ? "coordinator" : "hypervisor",
      addresses: { upstream: hostAddress(host, "upstream") },
      disks: host.number <= coordinators ? [{ file: "/var/lib/pvc-osd.img", size_gib: OSD_SIZE_GIB }] : [],
      bmc: {
        driver: "ipmi",
        hostname: bmcAddress(host),
        username: BMC_USER,
        password: lab.bmcPassword,
        cipher_suite: BMC_CIPHER_SUITE,
      },
    })),
    bgp: { peers: [upstreamRouter(lab)] },
    ssh: {
      identity_file: labPath(lab, "ssh_key"),
      options: {
        UserKnownHostsFile: labPath(lab, "known_hosts"),
        IdentitiesOnly: true,
        // Whatever the user's own SSH configuration says about proxies, these hosts are right here.
        ProxyCommand: "none",
      },
    },
    // The hosts have this machine's clock.
    time: { sync: false },
    memory: { zookeeper_mib: 128 },
    pool: { name: POOL, pgs: 8 },
    overrides: {
      pvc: {
        // These would judge this machine, which all hosts share, and a package list that no host can act on.
        monitoring: { disabled_checks: ["dpkg", "edac", "hwrd", "load"] },
        hypervisor: { reserved_memory_mib: reservedMiB, ...usesKvm() ? {} : EMULATION },
      },
      ceph: SMALL_CEPH,
      qemu: CONTAINER_QEMU,
      java_options: ["-XX:TieredStopAtLevel=1", "-XX:+UseSerialGC"],
    },
  };
}
