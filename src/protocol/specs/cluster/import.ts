/** Taking over a PVC cluster. */

import { z } from "@hono/zod-openapi";
import { importReportSchema } from "../../replies/import_report.ts";
import { spec } from "../../spec.ts";
import { MAX_BACKUP_BYTES } from "./backup.ts";
import { CONFIRMATION, flag } from "../parts.ts";

export const clusterImportSpecs = [
  spec({
    id: "cluster.import",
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
    reply: importReportSchema,
  }),
] as const;
