/** SR-IOV's PFs and VFs. */

import { z } from "@hono/zod-openapi";
import type { Cluster } from "../../../cluster/cluster.ts";
import { vfLedgerOf } from "../../../cluster/sriov/uses.ts";
import { findVf, setVf, sriovOf } from "../../../cluster/sriov/vfs.ts";
import { LINK_STATES, type Vf } from "../../../model/records/sriov.ts";
import { Refusal } from "../../../model/refusal.ts";
import { nonEmpty } from "../request/matching.ts";
import { type PfReply, pfReply, pfSchema, type VfReply, vfReply, vfSchema } from "../replies/sriov.ts";
import { messageSchema, route } from "../request/route.ts";

const node = z.string().describe("The node's name");
const pf = z.string().optional().describe("Only the VFs of this PF");
const rate = z.int().min(0).max(2 ** 31 - 1).optional().describe("In Mbit/s; 0 is no bound");

function listPfs({ store }: Cluster, node: string): PfReply[] {
  const { pfs, vfs } = sriovOf(store, node);
  const none = `${node} has no SR-IOV PF. Its pvc.conf lists them under guest_networking.sriov_device.`;
  return nonEmpty(pfs, none).map((pf) => pfReply(pf, vfs));
}

function vfReplies({ config, store }: Cluster, node: string, vfs: readonly Vf[]): VfReply[] {
  const ledger = vfLedgerOf(config, store);
  return vfs.map((vf) => vfReply(vf, ledger.users(node, vf.name)[0]?.uuid));
}

function listVfs(cluster: Cluster, node: string, pf: string | undefined): VfReply[] {
  const { pfs, vfs } = sriovOf(cluster.store, node);
  if (pf && !pfs.some(({ name }) => name === pf)) {
    throw new Refusal("invalid", `${node} has no PF "${pf}". "pvc network sriov pf list ${node}" shows its PFs.`);
  }
  return vfReplies(cluster, node, nonEmpty(vfs.filter((vf) => !pf || vf.pf === pf), `No VF was found on ${node}.`));
}

export const sriovRoutes = [
  route({
    method: "get",
    path: "/sriov",
    summary: "Answer with null, as PVC does",
    role: "viewer",
    reply: z.null(),
    handle: () => null,
  }),
  route({
    method: "get",
    path: "/sriov/pf",
    summary: "List a node's SR-IOV PFs",
    role: "viewer",
    params: { node },
    reply: z.array(pfSchema),
    handle: ({ cluster, params }) => listPfs(cluster, params.node),
  }),
  route({
    method: "get",
    path: "/sriov/pf/{node}",
    summary: "List a node's SR-IOV PFs",
    role: "viewer",
    reply: z.array(pfSchema),
    handle: ({ cluster, path }) => listPfs(cluster, path.node),
  }),
  route({
    method: "get",
    path: "/sriov/vf",
    summary: "List a node's SR-IOV VFs",
    role: "viewer",
    params: { node, pf },
    reply: z.array(vfSchema),
    handle: ({ cluster, params }) => listVfs(cluster, params.node, params.pf),
  }),
  route({
    method: "get",
    path: "/sriov/vf/{node}",
    summary: "List a node's SR-IOV VFs",
    role: "viewer",
    params: { pf },
    reply: z.array(vfSchema),
    handle: ({ cluster, path, params }) => listVfs(cluster, path.node, params.pf),
  }),
  route({
    method: "get",
    path: "/sriov/vf/{node}/{vf}",
    summary: "Show an SR-IOV VF",
    role: "viewer",
    reply: z.array(vfSchema),
    handle: ({ cluster, path: { node, vf } }) => vfReplies(cluster, node, [findVf(cluster.store, node, vf)]),
  }),
  route({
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
    async handle({ cluster, path: { node, vf }, params, signal }) {
      const isApplied = await setVf(cluster, node, vf, {
        vlanId: params.vlan_id,
        vlanQos: params.vlan_qos,
        minTxMbps: params.tx_rate_min,
        maxTxMbps: params.tx_rate_max,
        linkState: params.link_state,
        spoofCheck: params.spoof_check,
        trust: params.trust,
        queryRss: params.query_rss,
      }, signal);
      const later = `Stored the settings of VF ${vf}. ${node} has not answered, and applies them when it does.`;
      return { message: isApplied ? `Changed VF ${vf} on ${node}.` : later };
    },
  }),
];
