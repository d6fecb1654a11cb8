/** What an import has done or would do, on the wire. */

import { z } from "@hono/zod-openapi";
import { OUTCOMES } from "../../model/pvc_backup/outcomes.ts";

export const importReportSchema = z.object({
  message: z.string(),
  items: z.array(
    z.object({ kind: z.string(), name: z.string(), outcome: z.enum(OUTCOMES), notes: z.array(z.string()) }),
  ),
}).openapi("ImportReport");

export type ImportReport = z.infer<typeof importReportSchema>;
