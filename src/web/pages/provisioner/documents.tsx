/** User data and scripts. Only a role that may change them sees their text. */

import type { DocumentKind, DocumentReply } from "../../../protocol/replies/catalogue.ts";
import { api, type Reply } from "../../data/api.ts";
import { useList } from "../../data/resource.ts";
import { may } from "../../data/session.ts";
import { type Action, menuColumn } from "../../parts/actions.tsx";
import { ask } from "../../parts/dialog.tsx";
import { Card } from "../../parts/layout.tsx";
import { removal } from "../../parts/removal.ts";
import { NAME_COLUMN, Table } from "../../parts/table.tsx";

const NOUNS = { userdata: "user data", script: "script" };
const BUILT_IN = "empty";

function modify(kind: DocumentKind, name: string, data: string): Promise<Reply> {
  return kind === "userdata"
    ? api.call("provisioner.userdata.modify", { userdata: name, data })
    : api.call("provisioner.script.modify", { script: name, data });
}

function removing(kind: DocumentKind, name: string): Action {
  const what = `${NOUNS[kind]} ${name}`;
  return kind === "userdata"
    ? removal(what, "provisioner.userdata.remove", { userdata: name })
    : removal(what, "provisioner.script.remove", { script: name });
}

function askDocument(kind: DocumentKind, old?: DocumentReply): void {
  ask({
    title: old ? `Edit ${NOUNS[kind]} ${old.name}` : `New ${NOUNS[kind]}`,
    wide: true,
    fields: [
      !old && { name: "name", label: "Name", required: true } as const,
      { name: "data", label: "Text", kind: "code", rows: 20, required: true, value: old?.[kind] },
    ],
    submit: "Save",
    run: ({ name = old?.name ?? "", data }) =>
      old ? modify(kind, name, data) : api.call(`provisioner.${kind}.add`, { name, data }),
  });
}

export function newDocument(kind: DocumentKind): Action {
  return {
    label: `New ${NOUNS[kind]}`,
    operation: `provisioner.${kind}.add`,
    style: "primary",
    run: () => askDocument(kind),
  };
}

export function Documents({ kind }: { kind: DocumentKind }) {
  const actionsOf = (one: DocumentReply): Action[] =>
    one.name === BUILT_IN ? [] : [
      { label: "Edit", operation: `provisioner.${kind}.modify`, run: () => askDocument(kind, one) },
      removing(kind, one.name),
    ];
  const beginningOf = (text = ""): string => text.trim().split("\n").slice(0, 3).join(" ⏎ ").slice(0, 100) || "–";
  return (
    <Card>
      <Table<DocumentReply>
        of={useList(`provisioner.${kind}.list`)}
        keyOf={({ id }) => id}
        sortedBy="Name"
        empty={`There is no ${NOUNS[kind]}.`}
        columns={[
          NAME_COLUMN,
          may(`provisioner.${kind}.modify`) &&
          { title: "Begins with", style: "prose mono dim wide", cell: (one) => beginningOf(one[kind]) },
          menuColumn(({ name }) => name, actionsOf),
        ]}
      />
    </Card>
  );
}
