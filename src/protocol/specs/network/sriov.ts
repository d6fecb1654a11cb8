/** SR-IOV's PFs and VFs. */

import { z } from "@hono/zod-openapi";
import { LINK_STATES } from "../../../model/records/sriov.ts";
import { messageSchema } from "../../replies/message.ts";
import { pfSchema, vfSchema } from "../../replies/sriov.ts";
import { spec } from "../../spec.ts";

const node = z.string().describe("The node's name");
const pf = z.string().optional().describe("Only the VFs of this PF");
const rate = z.int().min(0).max(2 ** 31 - 1).optional().describe("In Mbit/s; 0 is no bound");

export const sriovSpecs = [
  spec({
    id: "sriov.root",
    method: "get",
    path: "/sriov",
    summary: "Answer with null, as PVC does",
    role: "viewer",
    reply: z.null(),
  }),
  spec({
    id: "sriov.pf.list",
    method: "get",
    path: "/sriov/pf",
    summary: "List a node's SR-IOV PFs",
    role: "viewer",
    params: { node },
    reply: z.array(pfSchema),
  }),
  spec({
    id: "sriov.pf.list-by-path",
    method: "get",
    path: "/sriov/pf/{node}",
    summary: "List a node's SR-IOV PFs",
    role: "viewer",
    reply: z.array(pfSchema),
  }),
  spec({
    id: "sriov.vf.list",
    method: "get",
    path: "/sriov/vf",
    summary: "List a node's SR-IOV VFs",
    role: "viewer",
    params: { node, pf },
    reply: z.array(vfSchema),
  }),
  spec({
    id: "sriov.vf.list-by-path",
    method: "get",
    path: "/sriov/vf/{node}",
    summary: "List a node's SR-IOV VFs",
    role: "viewer",
    params: { pf },
    reply: z.array(vfSchema),
  }),
  spec({
    id: "sriov.vf.get",
    method: "get",
    path: "/sriov/vf/{node}/{vf}",
    summary: "Show an SR-IOV VF",
    role: "viewer",
    reply: z.array(vfSchema),
  }),
  spec({
    id: "sriov.vf.set",
    method: "put",
    path: "/sriov/vf/{node}/{vf}",
    summary: "Change an SR-IOV VF's settings",
    role: "admin",
    params: {
      vlan_id: z.int().min(0).max(4094).optional().describe("0 is untagged"),
      vlan_qos: z.int().min(0).max(7).optional().describe("The 802.1p priority"),
      tx_rate_min: rate,
      tx_rate_max: rate,
      link_state: z.enum(LINK_STATES).optional().describe("auto follows the PF's link"),
      spoof_check: z.boolean().optional().describe("Drop frames from another MAC address"),
      trust: z.boolean().optional().describe("Let the guest change its MAC address and be promiscuous"),
      query_rss: z.boolean().optional().describe("Let the guest read the card's RSS key and table"),
    },
    reply: messageSchema,
  }),
] as const;
