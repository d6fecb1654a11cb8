/** The audit trail, and why a VM last moved or stopped. */

import { z } from "@hono/zod-openapi";
import { AUDIT_RESULTS } from "../../../model/records/audit.ts";
import { auditReplySchema } from "../../replies/access.ts";
import { vmHistorySchema } from "../../replies/vm_history.ts";
import { spec } from "../../spec.ts";

export const auditSpecs = [
  spec({
    id: "audit.list",
    method: "get",
    path: "/cluster/audit",
    role: "admin",
    audited: false,
    summary: "List the newest entries of the audit trail that pass every filter, oldest first",
    params: {
      limit: z.string().optional().describe("A regular expression for the action, the target or the message"),
      caller: z.string().optional().describe(`A token's name, or "cluster"`),
      result: z.enum(AUDIT_RESULTS).optional().describe("Only entries that ended so"),
      since: z.string().optional().describe("How far back to look, such as 12h"),
      count: z.int().min(1).max(20_000).default(50).describe("At most this many"),
    },
    reply: z.array(auditReplySchema),
  }),
  spec({
    id: "vm.history.get",
    method: "get",
    path: "/vm/{vm}/history",
    role: "viewer",
    summary: "Say when and why a VM last moved, and last stopped",
    reply: vmHistorySchema,
  }),
] as const;
