/** API tokens. */

import { ROLES } from "../../model/values/role.ts";
import type { NewTokenReply, TokenReply } from "../../protocol/replies/access.ts";
import { api } from "../data/api.ts";
import { useList } from "../data/resource.ts";
import { type Action, Buttons, menuColumn } from "../parts/actions.tsx";
import { Badge, Tag } from "../parts/badge.tsx";
import { ask } from "../parts/dialog.tsx";
import { moment, orDash } from "../parts/format.ts";
import { Card, Page } from "../parts/layout.tsx";
import { NAME_COLUMN, Table } from "../parts/table.tsx";

function showToken({ name, token }: NewTokenReply): void {
  ask({
    title: `Token ${name}`,
    body: (
      <>
        <p>Copy it now. It is never shown again.</p>
        <input
          class="mono"
          aria-label="The new token"
          readOnly
          value={token}
          onFocus={(event) => event.currentTarget.select()}
        />
      </>
    ),
  });
}

function askNewToken(): void {
  ask({
    title: "New token",
    fields: [
      { name: "name", label: "Name", required: true, hint: "Who or what will use it. The audit trail shows this." },
      { name: "role", label: "Role", choices: ROLES, half: true },
      {
        name: "expires",
        label: "Lasts",
        choices: [["12h", "12 hours"], ["30d", "30 days"], ["90d", "90 days"], ["365d", "A year"], [
          "never",
          "For ever",
        ]],
        value: "90d",
        half: true,
      },
      { name: "description", label: "Description" },
    ],
    submit: "Create",
    run: async (values) => (showToken(await api.call("token.create", values)), {}),
  });
}

function actionsOf({ name, source }: TokenReply): Action[] {
  const run = (): void =>
    ask({
      title: `Revoke token ${name}?`,
      body: "Whatever uses it is locked out at once. Its logins and consoles end.",
      submit: "Revoke",
      danger: true,
      run: () => api.call("token.revoke", { name }),
    });
  return [{ label: "Revoke", operation: "token.revoke", style: "danger", when: source === "stored", run }];
}

function Expiry({ time }: { time: string | null }) {
  if (time === null) return <>Never</>;
  return Date.parse(time) < Date.now() ? <Badge look={["Expired", "warn"]} /> : <>{moment(time)}</>;
}

export function Tokens() {
  const tokens = useList("token.list", { on: ["token"] });
  return (
    <Page
      title="Tokens"
      actions={<Buttons of={[{ label: "New token", operation: "token.create", style: "primary", run: askNewToken }]} />}
    >
      <Card>
        <Table
          of={tokens}
          keyOf={({ source, name }) => `${source} ${name}`}
          sortedBy="Name"
          empty="There is no token."
          columns={[
            NAME_COLUMN,
            { title: "Role", order: ({ role }) => role, cell: ({ role }) => <Tag>{role}</Tag> },
            { title: "Description", style: "prose wide", cell: ({ description }) => orDash(description) },
            {
              title: "Created",
              style: "dim wide",
              cell: ({ created_at, created_by }) =>
                created_at ? `${moment(created_at)} by ${created_by}` : "In the config",
            },
            { title: "Expires", style: "dim", cell: ({ expires_at }) => <Expiry time={expires_at} /> },
            menuColumn(({ name }) => name, actionsOf),
          ]}
        />
      </Card>
    </Page>
  );
}
