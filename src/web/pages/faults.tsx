/** The cluster's faults. */

import type { FaultReply } from "../../protocol/replies/fault.ts";
import { api } from "../data/api.ts";
import { faults, rowsOf } from "../data/live.ts";
import { type Action, Buttons, menuColumn } from "../parts/actions.tsx";
import { Badge, type Look } from "../parts/badge.tsx";
import { ask } from "../parts/dialog.tsx";
import { Card } from "../parts/layout.tsx";
import { Table } from "../parts/table.tsx";
import { report } from "../parts/toasts.tsx";

function lookOf({ status, resolved_at, health_delta }: FaultReply): Look {
  if (resolved_at) return ["Over", "idle"];
  if (status === "ack") return ["Acknowledged", "idle"];
  return health_delta >= 50 ? ["Critical", "bad"] : ["Warning", "warn"];
}

function actionsOf({ id, status, message }: FaultReply): Action[] {
  return [
    {
      label: "Acknowledge",
      operation: "fault.ack",
      when: status === "new",
      run: () => api.call("fault.ack", { fault_id: id }).then(report),
    },
    {
      label: "Delete",
      operation: "fault.delete",
      style: "danger",
      run: () =>
        ask({
          title: `Delete fault ${id}?`,
          body: message,
          submit: "Delete",
          danger: true,
          run: () => api.call("fault.delete", { fault_id: id }),
        }),
    },
  ];
}

/** Nothing shows while there is none. */
export function Faults() {
  const weight = (fault: FaultReply): number => lookOf(fault)[1] === "idle" ? -1 : fault.health_delta;
  const data = rowsOf(faults)?.sort((a, b) => weight(b) - weight(a) || b.last_reported.localeCompare(a.last_reported));
  if (!data?.length) return null;
  const when = data.some(({ status }) => status === "new");
  const all: Action = {
    label: "Acknowledge all",
    operation: "fault.ack-all",
    when,
    run: () => api.call("fault.ack-all").then(report),
  };
  return (
    <Card title="Faults" actions={<Buttons of={[all]} />}>
      <Table
        of={{ data }}
        keyOf={({ id }) => id}
        empty=""
        pageRows={5}
        columns={[
          { title: "State", cell: (fault) => <Badge look={lookOf(fault)} /> },
          { title: "Fault", style: "prose fill", cell: ({ message }) => message },
          { title: "Since", style: "dim wide", cell: ({ first_reported }) => first_reported },
          menuColumn(({ id }) => id, actionsOf),
        ]}
      />
    </Card>
  );
}
