/** The cluster's own records: erasing them, backing them up and restoring them. */

import { z } from "@hono/zod-openapi";
import { messageSchema } from "../../replies/message.ts";
import { spec } from "../../spec.ts";
import { CONFIRMATION, flag } from "../parts.ts";

export const MAX_BACKUP_BYTES = 128 * 1024 * 1024;
const catalogue = z.boolean().default(true).describe("False leaves out the catalogue, for when PostgreSQL is down");

export const clusterBackupSpecs = [
  spec({
    id: "cluster.initialize",
    method: "post",
    path: "/initialize",
    role: "admin",
    summary: "Check that the cluster is empty, or erase its VMs and networks",
    params: { overwrite: flag("Erase them. Their volumes stay"), ...CONFIRMATION },
    reply: messageSchema,
  }),
  spec({
    id: "cluster.backup",
    method: "get",
    path: "/backup",
    role: "admin",
    summary: "Back up the cluster's records and its catalogue, as a string that holds JSON",
    params: { catalogue },
    reply: z.string(),
  }),
  spec({
    id: "cluster.restore",
    method: "post",
    path: "/restore",
    role: "admin",
    summary: "Restore a backup, without starting, stopping or moving any VM",
    params: { cluster_data: z.string().describe("The backup, as JSON text"), catalogue, ...CONFIRMATION },
    maxBodyBytes: MAX_BACKUP_BYTES,
    reply: messageSchema,
  }),
] as const;
