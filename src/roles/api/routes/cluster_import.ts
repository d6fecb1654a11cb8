/** Taking over a PVC cluster. */

import { z } from "@hono/zod-openapi";
import { OUTCOMES } from "../../../cluster/import/candidate.ts";
import { importPvc } from "../../../cluster/import/import.ts";
import { CONFIRMATION, requireConfirmation } from "../request/confirmation.ts";
import { flag, route } from "../request/route.ts";
import { MAX_BACKUP_BYTES } from "./cluster_backup.ts";

const reportSchema = z.object({
  message: z.string(),
  items: z.array(
    z.object({ kind: z.string(), name: z.string(), outcome: z.enum(OUTCOMES), notes: z.array(z.string()) }),
  ),
}).openapi("ImportReport");

export type ImportReport = z.infer<typeof reportSchema>;

export const clusterImportRoutes = [
  route({
    method: "post",
    path: "/cluster/import",
    role: "admin",
    summary: "Add the VMs, networks and catalogue of a PVC cluster, and adopt its running VMs",
    params: {
      cluster_data: z.string().describe("PVC's backup as JSON text, or the file that `cluster import --save` wrote"),
      dry_run: flag("Only report. It needs no confirmation"),
      partial: flag("Go on without what is refused"),
      ...CONFIRMATION,
    },
    maxBodyBytes: MAX_BACKUP_BYTES,
    reply: reportSchema,
    async handle({ cluster, params }) {
      const { cluster_data, dry_run: dryRun, partial } = params;
      if (!dryRun) requireConfirmation(params);
      const items = await importPvc(cluster, cluster_data, { dryRun, partial });
      const counts = OUTCOMES.map((outcome) => `${items.filter((item) => item.outcome === outcome).length} ${outcome}`);
      const opening = dryRun ? "Nothing was changed. An import would give:" : "The import is done:";
      return { message: `${opening} ${counts.join(", ")}.`, items };
    },
  }),
];
