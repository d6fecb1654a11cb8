/** A valid cluster file to vary, and a setup made from it. */

import { stringify } from "yaml";
import { membersOf, type Setup } from "../../../src/deploy/plan/member.ts";
import type { HostRecord, Secrets } from "../../../src/deploy/ssh/records.ts";
import { type ClusterFile, type ClusterFileInput, clusterFileSchema } from "../../../src/model/config/cluster_file.ts";
import { parseYamlFile } from "../../../src/model/text/yaml_file.ts";

export function sampleInput(coordinators = 3, hypervisors = 0): ClusterFileInput {
  return {
    name: "east",
    networks: {
      upstream: { network: "192.0.2.0/24", floating_address: "192.0.2.250", device: "eno1" },
      cluster: { network: "10.0.1.0/24", floating_address: "10.0.1.250", device: "eno2" },
      storage: { network: "10.0.2.0/24", floating_address: "10.0.2.250", device: "eno3" },
    },
    nodes: Array.from({ length: coordinators + hypervisors }, (_, index) => ({
      name: `hv${index + 1}`,
      role: index < coordinators ? "coordinator" : "hypervisor",
      disks: [{ device: "/dev/sdb" }],
    })),
  };
}

export function readInput(input: unknown): ClusterFile {
  return parseYamlFile(stringify(input), "east.yaml", clusterFileSchema);
}

export function sampleSetup(input = sampleInput()): Setup {
  const file = readInput(input);
  const members = membersOf(file);
  const secrets: Secrets = {
    version: 1,
    cluster: file.name,
    fsid: "11111111-1111-4111-8111-111111111111",
    coordinators: members.filter((member) => member.isCoordinator).map(({ name }) => name),
    authority: { key: "SECRET-authority", certificate: "authority certificate" },
    zookeeperPassword: "SECRET-zookeeper",
    apiToken: "SECRET-token",
    cookieKey: "SECRET-cookie",
    cephSecretUuid: "22222222-2222-4222-8222-222222222222",
    cephKeys: { monitor: "SECRET-mon", admin: "SECRET-admin", libvirt: "SECRET-rbd", bootstrapOsd: "SECRET-osd" },
  };
  return { file, members, secrets };
}

export function sampleRecord({ secrets }: Setup): HostRecord {
  const pair = (use: string) => [use, { key: `SECRET-${use}`, certificate: `${use} certificate`, names: [] }];
  return {
    version: 1,
    cluster: secrets.cluster,
    fsid: secrets.fsid,
    addresses: {},
    hostUuid: "33333333-3333-4333-8333-333333333333",
    certificates: Object.fromEntries(["libvirt", "qemu", "api"].map(pair)),
    osdFiles: {},
    joined: true,
  };
}
