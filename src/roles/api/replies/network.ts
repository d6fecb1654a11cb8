/** Networks, leases and ACL rules on the wire. */

import type { NetworkChange } from "../../../cluster/network/readiness.ts";
import type { Config } from "../../../model/config/config.ts";
import { mtuOf } from "../../../model/network/mtu.ts";
import {
  type Acl,
  ACL_DIRECTIONS,
  advertisesPrefix,
  isManaged,
  type Network,
  type Reservation,
} from "../../../model/records/network.ts";
import type { AclRuleReply, LeaseReply, NetworkReply } from "../../../protocol/replies/network.ts";

export const UNSET = "None";

export function networkReply(config: Config, network: Network, problems: Record<string, string>): NetworkReply {
  const managed = isManaged(network) ? network : undefined;
  const subnetOf = (ip: { network: string; gateway: string } | null | undefined, dhcp: boolean | undefined) => ({
    network: ip?.network ?? UNSET,
    gateway: ip?.gateway ?? UNSET,
    dhcp_flag: dhcp ? "True" as const : "False" as const,
  });
  return {
    vni: network.vni,
    description: network.description,
    type: network.type,
    mtu: String(mtuOf(config, network)),
    domain: managed?.domain ?? UNSET,
    name_servers: managed?.nameServers.length ? managed.nameServers : [""],
    ip6: subnetOf(managed?.ip6, managed && advertisesPrefix(managed)),
    ip4: {
      ...subnetOf(managed?.ip4, managed?.ip4?.dhcp),
      dhcp_start: managed?.ip4?.range?.start ?? UNSET,
      dhcp_end: managed?.ip4?.range?.end ?? UNSET,
    },
    ...Object.keys(problems).length > 0 && { problems },
  };
}

/** A reservation never runs out. */
export function leaseReply({ hostname, address, mac }: Reservation, expiresAtMs?: number): LeaseReply {
  const timestamp = expiresAtMs === undefined ? "static" : String(Math.floor(expiresAtMs / 1000));
  return { hostname: hostname ?? UNSET, ip4_address: address, mac_address: mac, timestamp };
}

export function aclReply(acl: Acl): AclRuleReply[] {
  return ACL_DIRECTIONS.flatMap((direction) =>
    acl[direction].map(({ description, rule }, order) => ({ direction, order, description, rule }))
  );
}

export function changeMessage(done: string, { warnings }: NetworkChange): { message: string } {
  return { message: [done, ...warnings].join(" ") };
}
