/** OSDs. Work on a disk is a task on the disk's node. */

import { z } from "@hono/zod-openapi";
import {
  addDatabaseGroupTask,
  addOsdTask,
  DEFAULT_DATABASE_RATIO,
  refreshOsdTask,
} from "../../../cluster/storage/osd_add.ts";
import { checkRemoval } from "../../../cluster/storage/osd_draining.ts";
import { removeOsd, replaceOsdTask } from "../../../cluster/storage/osd_remove.ts";
import { findOsd, hostOfOsd, listOsds, noSuchOsd, setOsdIn, submitOsdTask } from "../../../cluster/storage/osds.ts";
import { parseDeviceSpec } from "../../../model/storage/osd_device.ts";
import { Refusal } from "../../../model/refusal.ts";
import { parseSize } from "../../../model/values/size.ts";
import { CONFIRMATION, requireConfirmation } from "../request/confirmation.ts";
import { limitTest, named, nonEmpty } from "../request/matching.ts";
import { osdReply, osdSchema } from "../replies/osd.ts";
import { taskAccepted, taskAcceptedSchema } from "../replies/task.ts";
import { flag, messageSchema, route } from "../request/route.ts";

const device = z.string().describe("/dev/NAME, detect:MODEL:SIZE:INDEX or file:/PATH:SIZE");
const weight = z.number().min(0).max(100);
const wipe = flag("Wipe a device that holds data");
const database = {
  ext_db: flag("Give it an external database of 5% of its size"),
  ext_db_ratio: z.number().min(0).max(1).optional(),
  ext_db_size: z.string().optional(),
};
const AS_TASK = { status: 202, reply: taskAcceptedSchema } as const;

function databaseOf({ ext_db, ext_db_ratio, ext_db_size }: z.output<z.ZodObject<typeof database>>) {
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
  route({
    method: "post",
    path: "/storage/ceph/osddb",
    role: "admin",
    summary: "Make the volume group for a node's external OSD databases",
    params: { node: z.string(), device, force: wipe },
    ...AS_TASK,
    async handle({ cluster, params: { node, device, force }, caller: requestedBy }) {
      const params = { device: checked(device), force };
      return taskAccepted(
        cluster.store,
        await submitOsdTask(cluster, addDatabaseGroupTask, params, { node, requestedBy }),
      );
    },
  }),
  route({
    method: "get",
    path: "/storage/ceph/osd",
    role: "viewer",
    summary: "List the OSDs",
    params: { limit: z.string().optional() },
    stateless: true,
    reply: z.array(osdSchema),
    async handle({ cluster, params: { limit } }) {
      const isWanted = limitTest(limit);
      return nonEmpty((await listOsds(cluster)).map(osdReply).filter(({ id }) => isWanted(id)), "No OSD was found.");
    },
  }),
  route({
    method: "post",
    path: "/storage/ceph/osd",
    role: "admin",
    summary: "Add OSDs on a device",
    params: {
      node: z.string(),
      device,
      weight: weight.default(1),
      osd_count: z.int().min(1).max(32).default(1),
      ...database,
      force: wipe,
    },
    ...AS_TASK,
    async handle({ cluster, params: { node, device, weight, osd_count, force, ...rest }, caller: requestedBy }) {
      const params = { device: checked(device), weight, osd_count, force, ...databaseOf(rest) };
      return taskAccepted(cluster.store, await submitOsdTask(cluster, addOsdTask, params, { node, requestedBy }));
    },
  }),
  route({
    method: "get",
    path: "/storage/ceph/osd/{osdid}",
    role: "viewer",
    summary: "Show an OSD",
    stateless: true,
    reply: z.array(osdSchema),
    handle: async ({ cluster, path: { osdid } }) =>
      nonEmpty(named((await listOsds(cluster)).map(osdReply), osdid, ({ id }) => id), noSuchOsd(osdid).message),
  }),
  route({
    method: "post",
    path: "/storage/ceph/osd/{osdid}",
    role: "admin",
    summary: "Move an OSD, and those that share its disk, to a new device",
    params: {
      new_device: device,
      old_device: z.string().optional().describe("For a dead disk: the name that it had"),
      weight: weight.optional(),
      ...database,
      force: flag("Wipe a new device that holds data, and do not wait for the data of an OSD that is down"),
      ...CONFIRMATION,
    },
    missing: 404,
    ...AS_TASK,
    async handle({ cluster, path, params: { new_device, old_device, weight, force, ...rest }, caller: requestedBy }) {
      requireConfirmation(rest);
      const osd = await findOsd(cluster, path.osdid);
      const devices = { new_device: checked(new_device), old_device: old_device || undefined };
      const params = { osd_id: osd.id, ...devices, weight, force, ...databaseOf(rest) };
      await checkRemoval(cluster, [osd.id], force);
      const task = await submitOsdTask(cluster, replaceOsdTask, params, { node: hostOfOsd(osd), requestedBy });
      return taskAccepted(cluster.store, task);
    },
  }),
  route({
    method: "put",
    path: "/storage/ceph/osd/{osdid}",
    role: "admin",
    summary: "Start an OSD again from its disk, after its node was reinstalled",
    params: { device },
    missing: 404,
    ...AS_TASK,
    async handle({ cluster, path, params: { device }, caller: requestedBy }) {
      const osd = await findOsd(cluster, path.osdid);
      const params = { osd_id: osd.id, device: checked(device) };
      const task = await submitOsdTask(cluster, refreshOsdTask, params, { node: hostOfOsd(osd), requestedBy });
      return taskAccepted(cluster.store, task);
    },
  }),
  route({
    method: "delete",
    path: "/storage/ceph/osd/{osdid}",
    role: "admin",
    summary: "Drain an OSD and remove it",
    params: { force: flag("Give up the data of an OSD that is down, even on a node that is gone"), ...CONFIRMATION },
    missing: 404,
    ...AS_TASK,
    async handle({ cluster, path, params, caller }) {
      requireConfirmation(params);
      return taskAccepted(cluster.store, await removeOsd(cluster, path.osdid, params.force, caller));
    },
  }),
  route({
    method: "get",
    path: "/storage/ceph/osd/{osdid}/state",
    role: "viewer",
    summary: "Say whether an OSD is up and in",
    stateless: true,
    reply: z.object({ id: z.string(), in: z.int(), up: z.int() }),
    async handle({ cluster, path }) {
      const osd = await findOsd(cluster, path.osdid);
      return { id: String(osd.id), in: Number(osd.in), up: Number(osd.up) };
    },
  }),
  route({
    method: "post",
    path: "/storage/ceph/osd/{osdid}/state",
    role: "admin",
    summary: "Mark an OSD in or out",
    params: { state: z.enum(["in", "out"]) },
    stateless: true,
    reply: messageSchema,
    async handle({ cluster, path: { osdid }, params: { state } }) {
      await setOsdIn(cluster, osdid, state === "in");
      return { message: `OSD ${osdid} is ${state}.` };
    },
  }),
];
