/** PFs and VFs on the wire. */

import type { Pf, Vf } from "../../../model/records/sriov.ts";
import type { PfReply, VfReply } from "../../../protocol/replies/sriov.ts";

const truthOf = (isSo: boolean): "True" | "False" => isSo ? "True" : "False";

export function pfReply({ name, mtu, problem }: Pf, vfs: readonly Vf[]): PfReply {
  const own = vfs.filter(({ pf }) => pf === name).map((vf) => vf.name);
  return { phy: name, mtu: String(mtu), vfs: own, problem: problem ?? undefined };
}

export function vfReply({ name, pf, mtu, mac, settings, pci, problem }: Vf, holderUuid: string | undefined): VfReply {
  const [domain = "", bus = "", slot = "", pciFunction = ""] = pci.split(/[:.]/);
  return {
    phy: name,
    pf,
    mtu: String(mtu),
    mac,
    config: {
      vlan_id: String(settings.vlanId),
      vlan_qos: String(settings.vlanQos),
      tx_rate_min: String(settings.minTxMbps),
      tx_rate_max: String(settings.maxTxMbps),
      link_state: settings.linkState,
      spoof_check: truthOf(settings.spoofCheck),
      trust: truthOf(settings.trust),
      query_rss: truthOf(settings.queryRss),
    },
    pci: { domain, bus, slot, function: pciFunction },
    usage: { used: truthOf(holderUuid !== undefined), domain: holderUuid ?? "" },
    problem: problem ?? undefined,
  };
}
