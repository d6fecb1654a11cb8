/** Moves the data off OSDs that are to go. */

import type { Osd } from "../../host/ceph/ceph_cluster.ts";
import { sleep } from "../../host/clock.ts";
import type { LeavingOsd } from "../../model/records/ledger.ts";
import { Refusal, withForce } from "../../model/refusal.ts";
import { groupsAtRisk, objectionToRemoval } from "../../policy/osd_removal.ts";
import type { Cluster } from "../cluster.ts";
import { writeInLedger } from "../ledger/ledger.ts";
import type { TaskRun } from "../task/task_kind.ts";
import { describeOsds } from "./making.ts";

const POLL_MS = 1000;
const STALL_MS = 300_000;

/** Force overrides this only for OSDs that are down: those hold no copy that a pool can use. */
function isExempt(osds: readonly Osd[], ids: number[], force: boolean): boolean {
  return force && osds.every(({ id, up }) => !up || !ids.includes(id));
}

export async function checkRemoval({ ceph }: Pick<Cluster, "ceph">, ids: number[], force: boolean) {
  const [pools, osds] = await Promise.all([ceph.pools.list(), ceph.osds.list()]);
  const objection = isExempt(osds, ids, force) ? undefined : objectionToRemoval(pools, osds, ids);
  if (objection === undefined) return { pools, osds };
  const remedy = isExempt(osds, ids, true) ? withForce("go ahead, if its disk is lost for good") : undefined;
  const advice = "Add an OSD on another host, or bring one back, first";
  throw new Refusal("invalid", `Cannot take ${describeOsds(ids)} away: ${objection}. ${advice}.`, { remedy });
}

async function untilDrained(task: TaskRun, ids: number[], force: boolean): Promise<void> {
  const { ceph, clock } = task.cluster;
  let [most, fewest, movedAtMs, safeLooks] = [1, Infinity, clock.monotonicMs(), 0];
  // A manager's view lags the OSDs', so one look is not enough.
  while (safeLooks < 3) {
    const { pools, osds } = await checkRemoval(task.cluster, ids, force);
    if (pools.length === 0 || isExempt(osds, ids, force)) return;
    const groups = await ceph.osds.placementGroups();
    const atRisk = groupsAtRisk(pools, osds, ids, groups);
    safeLooks = atRisk.length === 0 ? safeLooks + 1 : 0;
    most = Math.max(most, atRisk.length);
    task.progress(most - atRisk.length, most, `Draining ${describeOsds(ids)}: ${atRisk.length} placement groups to go`);
    const isMoving = groups.some(({ states }) => states.includes("backfilling") || states.includes("recovering"));
    if (isMoving || atRisk.length < fewest) [movedAtMs, fewest] = [clock.monotonicMs(), atRisk.length];
    if (atRisk.length > 0 && clock.monotonicMs() - movedAtMs > STALL_MS) {
      const stuck = `${atRisk.length} placement groups are stuck, one as ${atRisk[0]?.states.join("+")}`;
      throw new Refusal("failed", `Cannot drain ${describeOsds(ids)}: ${stuck}. See "pvc storage status".`);
    }
    await sleep(clock, POLL_MS, task.signal);
    task.signal.throwIfAborted();
  }
}

/** Resolves once the other OSDs have every copy that they can have. The ledger puts them back until told otherwise. */
export async function drain(task: TaskRun, leaving: LeavingOsd[], host: string | null, force: boolean): Promise<void> {
  const { osds } = task.cluster.ceph;
  const ids = leaving.map(({ id }) => id);
  await checkRemoval(task.cluster, ids, force);
  await writeInLedger(task, { type: "drained-osds", key: "drain", host, osds: leaving });
  for (const id of ids) {
    // Merely out, it would still count towards its host's weight, and the data would move a second time.
    if (host !== null) await osds.place(id, host, 0);
    await osds.setIn(id, false);
  }
  await untilDrained(task, ids, force);
}
