/** The audit trail, and why a VM last moved or stopped. */

import { findVm } from "../../../../cluster/vm/find.ts";
import { parseDurationMs } from "../../../../model/values/duration.ts";
import { readAuditTrail } from "../../../../store/audit_trail.ts";
import { VM_STATUS } from "../../../../store/collections.ts";
import { limitTest } from "../../request/matching.ts";
import { auditReply } from "../../replies/access.ts";
import { vmHistoryReply } from "../../replies/vm_history.ts";
import { implement } from "../../request/route.ts";

export const auditRoutes = [
  implement(
    "audit.list",
    async ({ cluster: { store, clock }, server, params: { limit, caller, result, since, count } }) => {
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
  ),
  implement("vm.history.get", ({ cluster: { store }, path }) => {
    const vm = findVm(store, path.vm);
    return vmHistoryReply(vm, store.get(VM_STATUS, vm.uuid));
  }),
];
