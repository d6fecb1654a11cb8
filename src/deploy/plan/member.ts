/** A node of the cluster file with its defaults worked out, and the cluster as the deployment steps see it. */

import { addressOn, type ClusterFile, type ClusterNode, domainOf } from "../../model/config/cluster_file.ts";
import { type SystemNetworkName } from "../../model/config/node_identity.ts";
import type { HostRecord, Secrets } from "../ssh/records.ts";
import type { Remote } from "../ssh/remote.ts";

export interface Member {
  name: string;
  node: ClusterNode;
  isCoordinator: boolean;
  addresses: Record<SystemNetworkName, string>;
  devices: Record<SystemNetworkName, string>;
}

/** Everything that configuration is rendered from. */
export interface Setup {
  file: ClusterFile;
  secrets: Secrets;
  members: readonly Member[];
}

export interface Host extends Member {
  remote: Remote;
  record: HostRecord;
}

export interface Deployment extends Setup {
  members: readonly Host[];
  /** The coordinator that runs the commands which concern the whole cluster. */
  first: Host;
  report(line: string): void;
}

export function byNetwork<Value>(value: (network: SystemNetworkName) => Value): Record<SystemNetworkName, Value> {
  return { upstream: value("upstream"), cluster: value("cluster"), storage: value("storage") };
}

export function membersOf(file: ClusterFile): Member[] {
  // The file's schema has made sure that every address and device is there.
  return file.nodes.map((node) => ({
    name: node.name,
    node,
    isCoordinator: node.role === "coordinator",
    addresses: byNetwork((network) => addressOn(file, node, network)!),
    devices: byNetwork((network) => (node.devices[network] ?? file.networks[network].device)!),
  }));
}

export function coordinatorsOf<Kind extends Member>({ members }: { members: readonly Kind[] }): Kind[] {
  return members.filter((member) => member.isCoordinator);
}

export function fullName(file: ClusterFile, member: Member, network: SystemNetworkName): string {
  return `${member.name}.${domainOf(file, network)}`;
}
