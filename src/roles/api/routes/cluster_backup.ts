/** The cluster's own records: erasing them, backing them up and restoring them. */

import { z } from "@hono/zod-openapi";
import { makeBackup } from "../../../cluster/cluster_backup/file.ts";
import { initializeCluster } from "../../../cluster/cluster_backup/initialize.ts";
import { restoreBackup } from "../../../cluster/cluster_backup/restore.ts";
import { CONFIRMATION, requireConfirmation } from "../request/confirmation.ts";
import { flag, messageSchema, route } from "../request/route.ts";

export const MAX_BACKUP_BYTES = 128 * 1024 * 1024;
const MAX_NOTES = 50;

const catalogue = z.boolean().default(true).describe("False leaves out the catalogue, for when PostgreSQL is down");

export const clusterBackupRoutes = [
  route({
    method: "post",
    path: "/initialize",
    role: "admin",
    summary: "Check that the cluster is empty, or erase its VMs and networks",
    params: { overwrite: flag("Erase them. Their volumes stay"), ...CONFIRMATION },
    reply: messageSchema,
    async handle({ cluster, params }) {
      requireConfirmation(params);
      const erased = await initializeCluster(cluster, params);
      return { message: `The cluster is initialised.${erased > 0 ? ` Erased ${erased} records, and no volume.` : ""}` };
    },
  }),
  route({
    method: "get",
    path: "/backup",
    role: "admin",
    summary: "Back up the cluster's records and its catalogue, as a string that holds JSON",
    params: { catalogue },
    reply: z.string(),
    handle: ({ cluster, params }) => makeBackup(cluster, { withCatalogue: params.catalogue }),
  }),
  route({
    method: "post",
    path: "/restore",
    role: "admin",
    summary: "Restore a backup, without starting, stopping or moving any VM",
    params: { cluster_data: z.string().describe("The backup, as JSON text"), catalogue, ...CONFIRMATION },
    maxBodyBytes: MAX_BACKUP_BYTES,
    reply: messageSchema,
    async handle({ cluster, params }) {
      requireConfirmation(params);
      const { recordCount, hasCatalogue, notes } = await restoreBackup(cluster, params.cluster_data, {
        withCatalogue: params.catalogue,
      });
      const records = recordCount === 0 ? "No record differed" : `Wrote ${recordCount} records`;
      const lines = [`Restored the backup. ${records}${hasCatalogue ? ", and the catalogue is replaced" : ""}.`];
      if (notes.length > MAX_NOTES) notes.splice(MAX_NOTES, Infinity, `And ${notes.length - MAX_NOTES} more notes.`);
      return { message: [...lines, ...notes].join("\n") };
    },
  }),
];
