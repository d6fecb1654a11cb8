/** The audit trail. */

import type { AuditReply } from "../../protocol/replies/access.ts";
import { api } from "../data/api.ts";
import { vms } from "../data/live.ts";
import { type Resource, useResource } from "../data/resource.ts";
import { Badge, type Look } from "../parts/badge.tsx";
import { Filter, Search } from "../parts/filters.tsx";
import { moment } from "../parts/format.ts";
import { Card, Page } from "../parts/layout.tsx";
import { Table } from "../parts/table.tsx";
import { query } from "../router.ts";

const COUNT = 500;

const LOOKS: Record<AuditReply["result"], Look> = {
  done: ["Done", "good"],
  accepted: ["Accepted", "good"],
  pending: ["Pending", "busy"],
  failed: ["Failed", "bad"],
  denied: ["Denied", "warn"],
};

/** The server searches, so that an old entry is found too. */
function useAudit(): Resource<AuditReply[]> {
  const text = query("q").trim().replaceAll(/[\\^$.*+?()[\]{}|]/g, "\\$&");
  const params = {
    count: COUNT,
    limit: text && `(?i)${text}`,
    result: query("result"),
    caller: query("caller") || undefined,
  };
  const { data, error } = useResource(JSON.stringify(params), () => api.list("audit.list", params), { on: ["audit"] });
  return { data: data?.toReversed(), error };
}

function detailsOf({ message, params }: AuditReply): string {
  return message || Object.entries(params).map(([name, value]) => `${name}=${value}`).join(" ");
}

/** This UI names a VM by its UUID when it writes. */
function Act({ of: { action, target } }: { of: AuditReply }) {
  return (
    <>
      <code>{action}</code> <b>{vms.value?.get(target)?.name ?? target}</b>
    </>
  );
}

export function Audit() {
  const entries = useAudit();
  return (
    <Page title="Audit">
      <Card>
        <div class="toolbar">
          <Search label="Search the trail" />
          <Filter name="caller" choices={entries.data?.map(({ caller }) => caller) ?? []} />
          <Filter name="result" choices={Object.keys(LOOKS)} />
        </div>
        <Table
          of={entries}
          keyOf={({ id }) => id}
          empty="No entry matches."
          columns={[
            { title: "Time", style: "dim", cell: ({ time }) => moment(time) },
            {
              title: "Caller",
              style: "wide",
              cell: ({ caller, source }) => <span title={`From ${source}`}>{caller}</span>,
            },
            { title: "Action", style: "prose", cell: (entry) => <Act of={entry} /> },
            { title: "Result", cell: ({ result }) => <Badge look={LOOKS[result]} /> },
            { title: "Details", style: "prose dim wide", cell: detailsOf },
          ]}
        />
      </Card>
    </Page>
  );
}
