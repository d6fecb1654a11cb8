/** OSDs. Work on a disk is a task on the disk's node. */

import {
  addDatabaseGroupTask,
  addOsdTask,
  DEFAULT_DATABASE_RATIO,
  refreshOsdTask,
} from "../../../../cluster/osd/add.ts";
import { checkRemoval } from "../../../../cluster/osd/draining.ts";
import { removeOsd, replaceOsdTask } from "../../../../cluster/osd/remove.ts";
import { findOsd, hostOfOsd, listOsds, noSuchOsd, setOsdIn, submitOsdTask } from "../../../../cluster/osd/osds.ts";
import { parseDeviceSpec } from "../../../../model/storage/osd_device.ts";
import { Refusal } from "../../../../model/refusal.ts";
import { parseSize } from "../../../../model/values/size.ts";
import type { ParamsOf } from "../../../../protocol/types.ts";
import { requireConfirmation } from "../../request/confirmation.ts";
import { limitTest, named, nonEmpty } from "../../request/matching.ts";
import { osdReply } from "../../replies/osd.ts";
import { taskAccepted } from "../../replies/task.ts";
import { implement } from "../../request/route.ts";

type DatabaseParams = Pick<ParamsOf<"storage.osd.add">, "ext_db" | "ext_db_ratio" | "ext_db_size">;

function databaseOf({ ext_db, ext_db_ratio, ext_db_size }: DatabaseParams) {
  if (ext_db_ratio && ext_db_size) throw new Refusal("invalid", "Give the database's ratio or its size, not both.");
  if (ext_db_size) return { ext_db_bytes: parseSize(ext_db_size) };
  return ext_db_ratio || ext_db ? { ext_db_ratio: ext_db_ratio || DEFAULT_DATABASE_RATIO } : {};
}

/** So that a mistake is refused now, and not by the task. */
function checked(device: string): string {
  parseDeviceSpec(device);
  return device;
}

export const osdRoutes = [
  implement("storage.osd.create-db-vg", async ({ cluster, params: { node, device, force }, caller: requestedBy }) => {
    const params = { device: checked(device), force };
    return taskAccepted(
      cluster.store,
      await submitOsdTask(cluster, addDatabaseGroupTask, params, { node, requestedBy }),
    );
  }),
  implement("storage.osd.list", async ({ cluster, params: { limit } }) => {
    const isWanted = limitTest(limit);
    return nonEmpty((await listOsds(cluster)).map(osdReply).filter(({ id }) => isWanted(id)), "No OSD was found.");
  }),
  implement(
    "storage.osd.add",
    async ({ cluster, params: { node, device, weight, osd_count, force, ...rest }, caller: requestedBy }) => {
      const params = { device: checked(device), weight, osd_count, force, ...databaseOf(rest) };
      return taskAccepted(cluster.store, await submitOsdTask(cluster, addOsdTask, params, { node, requestedBy }));
    },
  ),
  implement(
    "storage.osd.get",
    async ({ cluster, path: { osdid } }) => {
      const found = named((await listOsds(cluster)).map(osdReply), osdid, ({ id }) => id);
      if (found.length === 0) throw noSuchOsd(osdid);
      return found;
    },
  ),
  implement(
    "storage.osd.replace",
    async ({ cluster, path, params: { new_device, old_device, weight, force, ...rest }, caller: requestedBy }) => {
      requireConfirmation(rest);
      const osd = await findOsd(cluster, path.osdid);
      const devices = { new_device: checked(new_device), old_device: old_device || undefined };
      const params = { osd_id: osd.id, ...devices, weight, force, ...databaseOf(rest) };
      await checkRemoval(cluster, [osd.id], force);
      const task = await submitOsdTask(cluster, replaceOsdTask, params, { node: hostOfOsd(osd), requestedBy });
      return taskAccepted(cluster.store, task);
    },
  ),
  implement("storage.osd.refresh", async ({ cluster, path, params: { device }, caller: requestedBy }) => {
    const osd = await findOsd(cluster, path.osdid);
    const params = { osd_id: osd.id, device: checked(device) };
    const task = await submitOsdTask(cluster, refreshOsdTask, params, { node: hostOfOsd(osd), requestedBy });
    return taskAccepted(cluster.store, task);
  }),
  implement("storage.osd.remove", async ({ cluster, path, params, caller }) => {
    requireConfirmation(params);
    return taskAccepted(cluster.store, await removeOsd(cluster, path.osdid, params.force, caller));
  }),
  implement("storage.osd.state.get", async ({ cluster, path }) => {
    const osd = await findOsd(cluster, path.osdid);
    return { id: String(osd.id), in: Number(osd.in), up: Number(osd.up) };
  }),
  implement("storage.osd.state.set", async ({ cluster, path: { osdid }, params: { state } }) => {
    await setOsdIn(cluster, osdid, state === "in");
    return { message: `OSD ${osdid} is ${state}.` };
  }),
];
