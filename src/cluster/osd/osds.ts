/** Lists OSDs, marks them in and out, and sends the work on their disks to the right node. */

import type { Osd, OsdDevices, OsdRates, OsdUsage } from "../../host/ceph/ceph_cluster.ts";
import { type Claim, exclusive } from "../../model/records/claim.ts";
import type { Task } from "../../model/records/task.ts";
import { Refusal, withForce } from "../../model/refusal.ts";
import type { Reader } from "../../store/transaction.ts";
import { takeClaims } from "../claim/claims.ts";
import type { Cluster } from "../cluster.ts";
import { findNode } from "../node/find.ts";
import { ifInTime } from "../storage/status.ts";
import type { TaskKind } from "../task/task_kind.ts";
import { addTask } from "../task/tasks.ts";

export interface OsdListing extends Osd {
  devices?: OsdDevices;
  /** It shares its device with another OSD. */
  isSplit: boolean;
  usage?: OsdUsage;
  rates?: OsdRates;
}

export async function listOsds(cluster: Cluster): Promise<OsdListing[]> {
  const { osds } = cluster.ceph;
  const [all, devices, usage, rates] = await Promise.all([
    osds.list(),
    osds.devices(),
    ifInTime(cluster, osds.usage()),
    ifInTime(cluster, osds.rates()),
  ]);
  const deviceOf = ({ id }: Osd): string | undefined => devices.get(id)?.data || undefined;
  const shares = (a: Osd, b: Osd): boolean => a !== b && a.host === b.host && deviceOf(a) === deviceOf(b);
  return all.map((osd) => ({
    ...osd,
    devices: devices.get(osd.id),
    isSplit: deviceOf(osd) !== undefined && all.some((other) => shares(osd, other)),
    usage: usage?.get(osd.id),
    rates: rates?.get(osd.id),
  }));
}

export function noSuchOsd(id: string | number): Refusal {
  return new Refusal("missing", `There is no OSD "${id}". "pvc storage osd list" shows them.`);
}

export async function findOsd({ ceph }: Pick<Cluster, "ceph">, id: string | number): Promise<Osd> {
  const osd = (await ceph.osds.list()).find((osd) => [`${osd.id}`, `osd.${osd.id}`].includes(String(id)));
  if (!osd) throw noSuchOsd(id);
  return osd;
}

export async function setOsdIn(cluster: Cluster, id: string, isIn: boolean): Promise<void> {
  await cluster.ceph.osds.setIn((await findOsd(cluster, id)).id, isIn);
}

export function hostOfOsd({ id, host }: Osd): string {
  if (host !== null) return host;
  throw new Refusal("invalid", `OSD ${id} has never started, so its node is unknown.`, {
    remedy: withForce("remove it from Ceph alone"),
  });
}

export const osdClaims = (
  _reader: Reader,
  { osd_id }: { osd_id: number },
): Claim[] => [exclusive("osd", String(osd_id))];

/** Without `node`, it runs on the primary. */
export function submitOsdTask<Params extends Record<string, unknown>>(
  cluster: Cluster,
  kind: TaskKind<Params>,
  params: NoInfer<Params>,
  { node, requestedBy }: { node: string | undefined; requestedBy: string },
): Promise<Task> {
  if (!cluster.config.subsystem.enable_storage) {
    const reason = "subsystem.enable_storage is off, so this cluster uses a Ceph that is run elsewhere";
    throw new Refusal("invalid", `Cannot change OSDs: ${reason}. Change them there.`);
  }
  return cluster.store.allocate((transaction) => {
    if (node !== undefined) findNode(transaction.unchecked, node);
    const task = addTask(cluster, transaction, kind, params, { node, requestedBy });
    // A second task on one OSD is refused, where waiting would have it act on whatever has that ID by then.
    if (typeof params.osd_id === "number") {
      takeClaims(
        transaction,
        task.id,
        osdClaims(transaction, { osd_id: params.osd_id }),
        `change OSD ${params.osd_id}`,
      );
    }
    return task;
  });
}
