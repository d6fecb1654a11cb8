/** Refuses domain XML that libvirt would refuse, at the time when a user gives it. */

import { firstMistake, locatedMistake, xmlRefusal } from "../../model/domain/mistakes.ts";
import { readDomain } from "../../model/domain/read.ts";
import { NODE_STATUS, NODES } from "../../store/collections.ts";
import type { Cluster } from "../cluster.ts";
import { whyNodeIsDown } from "../node/find.ts";

/** XML that some node's libvirt takes is good: the nodes may be of different releases. */
export async function checkGivenXml({ store, node, tryDomainXml }: Cluster, xml: string): Promise<void> {
  readDomain(xml);
  const mistake = firstMistake(xml);
  if (mistake) throw xmlRefusal(mistake);
  const [first, ...others] = store.list(NODES).map(({ name }) => name)
    .filter((name) => store.get(NODE_STATUS, name)?.hostsVms && !whyNodeIsDown(store, name))
    .sort((a, b) => Number(b === node) - Number(a === node));
  const complaint = first && await tryDomainXml(first, xml);
  if (!complaint) return;
  const machinesOf = (name: string): unknown => store.get(NODE_STATUS, name)?.platform?.machines;
  const unlike = others.filter((name) => machinesOf(name) !== machinesOf(first));
  if ((await Promise.all(unlike.map((name) => tryDomainXml(name, xml)))).includes(undefined)) return;
  throw xmlRefusal(locatedMistake(xml, complaint));
}
