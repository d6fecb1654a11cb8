/** User data and scripts. Only an admin sees their text. */

import type { DocumentKind, DocumentReply } from "../../../protocol/replies/catalogue.ts";
import { post, put } from "../../data/api.ts";
import { useList } from "../../data/resource.ts";
import { may } from "../../data/session.ts";
import { type Action, menuColumn } from "../../parts/actions.tsx";
import { ask } from "../../parts/dialog.tsx";
import { Card } from "../../parts/layout.tsx";
import { removal } from "../../parts/removal.ts";
import { NAME_COLUMN, Table } from "../../parts/table.tsx";
import { path } from "../../router.ts";

const NOUNS = { userdata: "user data", script: "script" };
const BUILT_IN = "empty";

function askDocument(kind: DocumentKind, old?: DocumentReply): void {
  ask({
    title: old ? `Edit ${NOUNS[kind]} ${old.name}` : `New ${NOUNS[kind]}`,
    wide: true,
    fields: [
      !old && { name: "name", label: "Name", required: true },
      { name: "data", label: "Text", kind: "code", rows: 20, required: true, value: old?.[kind] },
    ],
    submit: "Save",
    run: ({ name = old?.name ?? "", data }) => (old ? put : post)(path`/provisioner/${kind}/${name}`, { data }),
  });
}

export function newDocument(kind: DocumentKind): Action {
  return { label: `New ${NOUNS[kind]}`, role: "admin", style: "primary", run: () => askDocument(kind) };
}

export function Documents({ kind }: { kind: DocumentKind }) {
  const actionsOf = (one: DocumentReply): Action[] =>
    one.name === BUILT_IN ? [] : [
      { label: "Edit", role: "admin", run: () => askDocument(kind, one) },
      removal(`${NOUNS[kind]} ${one.name}`, path`/provisioner/${kind}/${one.name}`),
    ];
  const beginningOf = (text = ""): string => text.trim().split("\n").slice(0, 3).join(" ⏎ ").slice(0, 100) || "–";
  return (
    <Card>
      <Table
        of={useList<DocumentReply>(`/provisioner/${kind}`)}
        keyOf={({ id }) => id}
        sortedBy="Name"
        empty={`There is no ${NOUNS[kind]}.`}
        columns={[
          NAME_COLUMN,
          may("admin") && { title: "Begins with", style: "prose mono dim wide", cell: (one) => beginningOf(one[kind]) },
          menuColumn(({ name }) => name, actionsOf),
        ]}
      />
    </Card>
  );
}
