/** SR-IOV's PFs and VFs. */

import type { Cluster } from "../../../../cluster/cluster.ts";
import { vfBookingsOf } from "../../../../cluster/sriov/uses.ts";
import { findVf, setVf, sriovOf } from "../../../../cluster/sriov/vfs.ts";
import type { Vf } from "../../../../model/records/sriov.ts";
import { Refusal } from "../../../../model/refusal.ts";
import type { PfReply, VfReply } from "../../../../protocol/replies/sriov.ts";
import { nonEmpty } from "../../request/matching.ts";
import { pfReply, vfReply } from "../../replies/sriov.ts";
import { implement } from "../../request/route.ts";

function listPfs({ store }: Cluster, node: string): PfReply[] {
  const { pfs, vfs } = sriovOf(store, node);
  const none = `${node} has no SR-IOV PF. Its pvc.conf lists them under guest_networking.sriov_device.`;
  return nonEmpty(pfs, none).map((pf) => pfReply(pf, vfs));
}

function vfReplies({ config, store }: Cluster, node: string, vfs: readonly Vf[]): VfReply[] {
  const bookings = vfBookingsOf(config, store);
  return vfs.map((vf) => vfReply(vf, bookings.users(node, vf.name)[0]?.uuid));
}

function listVfs(cluster: Cluster, node: string, pf: string | undefined): VfReply[] {
  const { pfs, vfs } = sriovOf(cluster.store, node);
  if (pf && !pfs.some(({ name }) => name === pf)) {
    throw new Refusal("invalid", `${node} has no PF "${pf}". "pvc network sriov pf list ${node}" shows its PFs.`);
  }
  return vfReplies(cluster, node, nonEmpty(vfs.filter((vf) => !pf || vf.pf === pf), `No VF was found on ${node}.`));
}

export const sriovRoutes = [
  implement("sriov.root", () => null),
  implement("sriov.pf.list", ({ cluster, params }) => listPfs(cluster, params.node)),
  implement("sriov.pf.list-by-path", ({ cluster, path }) => listPfs(cluster, path.node)),
  implement("sriov.vf.list", ({ cluster, params }) => listVfs(cluster, params.node, params.pf)),
  implement("sriov.vf.list-by-path", ({ cluster, path, params }) => listVfs(cluster, path.node, params.pf)),
  implement(
    "sriov.vf.get",
    ({ cluster, path: { node, vf } }) => vfReplies(cluster, node, [findVf(cluster.store, node, vf)]),
  ),
  implement("sriov.vf.set", async ({ cluster, path: { node, vf }, params, signal }) => {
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
  }),
];
