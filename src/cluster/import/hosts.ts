/** What a PVC backup says of its hosts. Only what an admin has set on VFs comes over: the rest is found out anew. */

import type { Key } from "../../model/pvc_backup/tree.ts";
import { LINK_STATES, vfKey, type VfSettings } from "../../model/records/sriov.ts";
import { NODES, VF_SETTINGS } from "../../store/collections.ts";
import type { Cluster } from "../cluster.ts";
import { put } from "../cluster_backup/draft.ts";
import { type Candidate, left, refused } from "./candidate.ts";

/** Only what differs from a driver's defaults, since a card may refuse even to be told those. */
function settingsOf(vf: Key): Partial<VfSettings> {
  const settings: Partial<VfSettings> = {
    vlanId: vf.number("config/vlan_id") || undefined,
    vlanQos: vf.number("config/vlan_qos") || undefined,
    minTxMbps: vf.number("config/tx_rate_min") || undefined,
    maxTxMbps: vf.number("config/tx_rate_max") || undefined,
    linkState: LINK_STATES.find((state) => state !== "auto" && state === vf.text("config/link_state")),
    spoofCheck: vf.text("config/spoof_check") === "False" ? false : undefined,
    trust: vf.flag("config/trust") || undefined,
    queryRss: vf.flag("config/query_rss") || undefined,
  };
  return Object.fromEntries(Object.entries(settings).filter(([, value]) => value !== undefined));
}

function vfCandidates(node: Key): Candidate[] {
  return node.list("sriov/vf").flatMap((vf): Candidate[] => {
    const [kind, name] = ["VF", vfKey(node.name, vf.name)];
    try {
      const settings = settingsOf(vf);
      if (Object.keys(settings).length === 0) return [];
      const puts = [put(VF_SETTINGS, name, { request: 1, settings })];
      return [{
        kind,
        name,
        outcome: "imported",
        notes: [],
        puts,
        isPresent: ({ draft }) => !!draft.now.get(VF_SETTINGS, name),
      }];
    } catch (error) {
      return [refused(kind, name, error)];
    }
  });
}

export function hostCandidates({ store }: Cluster, backup: Key): Candidate[] {
  const nodes = backup.list("nodes").flatMap((node): Candidate[] => {
    const known = store.get(NODES, node.name);
    if (!known) return [left("node", node.name, "A node joins by itself, once pvc runs on it.")];
    const notes = known.domainState === "flushed" ? [`It is flushed. "pvc node ready" lets it take VMs.`] : [];
    return [{ kind: "node", name: node.name, outcome: "present", notes, puts: [] }, ...vfCandidates(node)];
  });
  const pools = backup.list("ceph/pools").map(({ name }) =>
    left("pool", name, "Pools, OSDs, volumes and their snapshots are read from Ceph itself. No data is copied.")
  );
  const faults = backup.list("faults").map(({ name }) => left("fault", name, "It is raised again if its cause lasts."));
  return [
    ...nodes,
    ...pools,
    ...faults,
    left("history", "logs and benchmarks", "They begin anew."),
    left("settings", "maintenance mode and primary", "This cluster keeps its own. The rest is in pvc.conf."),
  ];
}
