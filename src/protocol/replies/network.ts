/** Networks, leases and ACL rules on the wire. */

import { z } from "@hono/zod-openapi";
import { ACL_DIRECTIONS } from "../../model/records/network.ts";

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
