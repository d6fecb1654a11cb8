/** The audit trail, and why a VM last moved or stopped. */

import { z } from "@hono/zod-openapi";
import { findVm } from "../../../cluster/vm/find.ts";
import { parseDurationMs } from "../../../model/values/duration.ts";
import { AUDIT_RESULTS } from "../../../model/records/audit.ts";
import { readAuditTrail } from "../../../store/audit_trail.ts";
import { VM_STATUS } from "../../../store/collections.ts";
import { limitTest } from "../request/matching.ts";
import { auditReply, auditReplySchema } from "../replies/access.ts";
import { vmHistoryReply, vmHistorySchema } from "../replies/vm_history.ts";
import { route } from "../request/route.ts";

export const auditRoutes = [
  route({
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
    async handle({ cluster: { store, clock }, server, params: { limit, caller, result, since, count } }) {
      const isMatch = limitTest(limit);
      const sinceMs = since ? clock.wallMs() - parseDurationMs(since) : undefined;
      await server.auditWriter.flush();
      const entries = await readAuditTrail(store, {
        count,
        sinceMs,
        matches: (entry) =>
          (!caller || entry.caller === caller) && (!result || entry.result === result) &&
          [entry.action, entry.target, entry.message].some((text) => isMatch(text)),
      });
      return entries.map(auditReply);
    },
  }),
  route({
    method: "get",
    path: "/vm/{vm}/history",
    role: "viewer",
    summary: "Say when and why a VM last moved, and last stopped",
    reply: vmHistorySchema,
    handle({ cluster: { store }, path }) {
      const vm = findVm(store, path.vm);
      return vmHistoryReply(vm, store.get(VM_STATUS, vm.uuid));
    },
  }),
];
