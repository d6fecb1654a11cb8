/** PFs and VFs on the wire. */

import { z } from "@hono/zod-openapi";
import { LINK_STATES } from "../../model/records/sriov.ts";

const truth = z.enum(["True", "False"]);
const problem = z.string().optional().describe("Why it is not as wanted. Absent if it is");

export const pfSchema = z.object({ phy: z.string(), mtu: z.string(), vfs: z.array(z.string()), problem })
  .openapi("SriovPf");

export const vfSchema = z.object({
  phy: z.string(),
  pf: z.string(),
  mtu: z.string(),
  mac: z.string(),
  config: z.object({
    vlan_id: z.string(),
    vlan_qos: z.string(),
    tx_rate_min: z.string(),
    tx_rate_max: z.string(),
    link_state: z.enum(LINK_STATES),
    spoof_check: truth,
    trust: truth,
    query_rss: truth,
  }),
  pci: z.object({ domain: z.string(), bus: z.string(), slot: z.string(), function: z.string() }),
  usage: z.object({ used: truth, domain: z.string().describe("The UUID of the VM that has it, or empty") }),
  problem,
}).openapi("SriovVf");

export type PfReply = z.output<typeof pfSchema>;
export type VfReply = z.output<typeof vfSchema>;
