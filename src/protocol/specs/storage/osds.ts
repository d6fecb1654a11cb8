/** OSDs. Work on a disk is a task on the disk's node. */

import { z } from "@hono/zod-openapi";
import { messageSchema } from "../../replies/message.ts";
import { osdSchema } from "../../replies/osd.ts";
import { spec } from "../../spec.ts";
import { AS_TASK, CONFIRMATION, flag } from "../parts.ts";

const device = z.string().describe("/dev/NAME, detect:MODEL:SIZE:INDEX or file:/PATH:SIZE");
const weight = z.number().min(0).max(100);
const wipe = flag("Wipe a device that holds data");
const database = {
  ext_db: flag("Give it an external database of 5% of its size"),
  ext_db_ratio: z.number().min(0).max(1).optional(),
  ext_db_size: z.string().optional(),
};

export const osdSpecs = [
  spec({
    id: "storage.osd.create-db-vg",
    method: "post",
    path: "/storage/ceph/osddb",
    role: "admin",
    summary: "Make the volume group for a node's external OSD databases",
    params: { node: z.string(), device, force: wipe },
    ...AS_TASK,
  }),
  spec({
    id: "storage.osd.list",
    method: "get",
    path: "/storage/ceph/osd",
    role: "viewer",
    summary: "List the OSDs",
    params: { limit: z.string().optional() },
    stateless: true,
    reply: z.array(osdSchema),
  }),
  spec({
    id: "storage.osd.add",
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
  }),
  spec({
    id: "storage.osd.get",
    method: "get",
    path: "/storage/ceph/osd/{osdid}",
    role: "viewer",
    summary: "Show an OSD",
    stateless: true,
    reply: z.array(osdSchema),
  }),
  spec({
    id: "storage.osd.replace",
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
  }),
  spec({
    id: "storage.osd.refresh",
    method: "put",
    path: "/storage/ceph/osd/{osdid}",
    role: "admin",
    summary: "Start an OSD again from its disk, after its node was reinstalled",
    params: { device },
    missing: 404,
    ...AS_TASK,
  }),
  spec({
    id: "storage.osd.remove",
    method: "delete",
    path: "/storage/ceph/osd/{osdid}",
    role: "admin",
    summary: "Drain an OSD and remove it",
    params: { force: flag("Give up the data of an OSD that is down, even on a node that is gone"), ...CONFIRMATION },
    missing: 404,
    ...AS_TASK,
  }),
  spec({
    id: "storage.osd.state.get",
    method: "get",
    path: "/storage/ceph/osd/{osdid}/state",
    role: "viewer",
    summary: "Say whether an OSD is up and in",
    stateless: true,
    reply: z.object({ id: z.string(), in: z.int(), up: z.int() }),
  }),
  spec({
    id: "storage.osd.state.set",
    method: "post",
    path: "/storage/ceph/osd/{osdid}/state",
    role: "admin",
    summary: "Mark an OSD in or out",
    params: { state: z.enum(["in", "out"]) },
    stateless: true,
    reply: messageSchema,
  }),
] as const;
