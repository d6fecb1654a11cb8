/** What a host is made of, and what of that cannot carry its part of the cluster. */

import { type ClusterFile } from "../../model/config/cluster_file.ts";
import type { Config } from "../../model/config/config.ts";
import { SYSTEM_NETWORKS } from "../../model/config/node_identity.ts";
import type { Member } from "../plan/member.ts";
import { type Remote, run, script } from "../ssh/remote.ts";

export interface Link {
  ifname: string;
  master?: string;
  mtu: number;
  /** 0 for a device that names no limit. */
  max_mtu?: number;
  flags: string[];
  addr_info: { family: string; local: string; dynamic?: boolean }[];
}

export interface Hardware {
  system: string;
  cpuCount: number;
  memoryMiB: number;
  hasKvm: boolean;
  isClockSynced: boolean;
  links: Link[];
}

const DESCRIBE = `
. /etc/os-release
echo "\${PRETTY_NAME:-}, Linux $(uname -r)"
nproc
sed -n 's/^MemTotal: *\\([0-9]*\\).*/\\1/p' /proc/meminfo
if [ -c /dev/kvm ] && grep -Eq "^flags.* (vmx|svm)( |$)" /proc/cpuinfo; then echo yes; else echo no; fi
timeout 5 timedatectl show --property NTPSynchronized --value 2>/dev/null || true`;

export async function hardwareOf(remote: Remote): Promise<Hardware> {
  const [system = "", cpus, memoryKiB, kvm, synced] = (await run(remote, script(DESCRIBE))).split("\n");
  return {
    system,
    cpuCount: Number(cpus),
    memoryMiB: Math.floor(Number(memoryKiB) / 1024),
    hasKvm: kvm === "yes",
    isClockSynced: synced === "yes",
    links: JSON.parse(await run(remote, ["ip", "-details", "-json", "address"])),
  };
}

export function hardwareProblems(file: ClusterFile, member: Member, config: Config, hardware: Hardware): string[] {
  const { domain_type, reserved_memory_mib } = config.hypervisor;
  const hostsVms = config.subsystem.enable_hypervisor;
  const links = SYSTEM_NETWORKS.flatMap((network) => {
    const link = hardware.links.find(({ ifname }) => ifname === member.devices[network]);
    if (!link) return [];
    const { ifname, max_mtu, addr_info } = link;
    const { mtu } = file.networks[network];
    const leased = addr_info.find(({ family, dynamic }) => family === "inet" && dynamic);
    return [
      max_mtu && max_mtu < mtu && `${ifname} takes an MTU of ${max_mtu} at most; lower networks.${network}.mtu`,
      leased && `${ifname} has ${leased.local} from DHCP, which stops working under a bridge; make the address static`,
    ];
  });
  const problems = [
    hostsVms && domain_type === "kvm" && !hardware.hasKvm &&
    "it has no /dev/kvm with VT-x or AMD-V behind it; turn that on in its firmware, " +
      "or set hypervisor.domain_type to qemu in overrides.pvc",
    hostsVms && reserved_memory_mib >= hardware.memoryMiB &&
    `its services would take ${reserved_memory_mib} of its ${hardware.memoryMiB} MiB; lower the values under memory`,
    ...links,
  ];
  return [...new Set(problems.filter((problem) => typeof problem === "string"))];
}
