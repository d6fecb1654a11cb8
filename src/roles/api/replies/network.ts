/** Networks, leases and ACL rules on the wire. */

import { z } from "@hono/zod-openapi";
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

const subnet = { network: z.string(), gateway: z.string(), dhcp_flag: z.enum(["True", "False"]) };

export const networkSchema = z.object({
  vni: z.int(),
  description: z.string(),
  type: z.enum(["managed", "bridged"]),
  mtu: z.string(),
  domain: z.string(),
  name_servers: z.array(z.string()).describe('[""] when there is none'),
  ip6: z.object(subnet),
  ip4: z.object({ ...subnet, dhcp_start: z.string(), dhcp_end: z.string() }),
  problems: z.record(z.string(), z.string()).optional().describe("By node, what is wrong with the network there"),
}).openapi("Network");

export const leaseSchema = z.object({
  hostname: z.string(),
  ip4_address: z.string(),
  mac_address: z.string(),
  timestamp: z.string().describe('When it runs out, in Unix seconds, or "static" for a reservation'),
}).openapi("Lease");

export const aclRuleSchema = z.object({
  direction: z.enum(ACL_DIRECTIONS),
  order: z.int(),
  description: z.string(),
  rule: z.string(),
}).openapi("AclRule");

export type NetworkReply = z.infer<typeof networkSchema>;
export type LeaseReply = z.infer<typeof leaseSchema>;
export type AclRuleReply = z.infer<typeof aclRuleSchema>;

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
