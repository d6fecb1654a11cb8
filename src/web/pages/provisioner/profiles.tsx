/** Profiles: a set of templates, user data and a script. */

import type { ProfileReply } from "../../../protocol/replies/catalogue.ts";
import { list, post, put } from "../../data/api.ts";
import { useList } from "../../data/resource.ts";
import { type Action, menuColumn } from "../../parts/actions.tsx";
import { ask } from "../../parts/dialog.tsx";
import type { Field } from "../../parts/field.tsx";
import { orDash } from "../../parts/format.ts";
import { Card } from "../../parts/layout.tsx";
import { removal } from "../../parts/removal.ts";
import { NAME_COLUMN, Table } from "../../parts/table.tsx";
import { path } from "../../router.ts";
import { askNewVm } from "../vm/create.tsx";

const PARTS = [
  { name: "system_template", label: "System", source: "template/system", required: true },
  { name: "network_template", label: "Networks", source: "template/network", required: false },
  { name: "storage_template", label: "Storage", source: "template/storage", required: false },
  { name: "userdata", label: "User data", source: "userdata", required: false },
  { name: "script", label: "Script", source: "script", required: true },
] as const;

async function askProfile(old?: ProfileReply): Promise<void> {
  const parts = await Promise.all(PARTS.map(async ({ source, ...part }): Promise<Field> => {
    const names = (await list<{ name: string }>(`/provisioner/${source}`)).map(({ name }) => name);
    const value = old?.[part.name];
    // An OVA's profile has no script.
    const required = part.required && value !== "N/A";
    return { ...part, required, half: true, value, choices: required ? names : [["", "None"], ...names] };
  }));
  ask({
    title: old ? `Edit profile ${old.name}` : "New profile",
    fields: [
      !old && { name: "name", label: "Name", required: true, half: true },
      ...parts,
      {
        name: "arg",
        label: "Script arguments, key=value on each line",
        kind: "code",
        rows: 3,
        value: old?.arguments.join("\n"),
      },
    ],
    submit: "Save",
    run({ name = old?.name ?? "", arg = "", ...values }) {
      const [target, params] = [path`/provisioner/profile/${name}`, { ...values, arg: arg.split(/\r?\n/) }];
      return old ? put(target, params) : post(target, { ...params, profile_type: "provisioner" });
    },
  });
}

export const NEW_PROFILE: Action = { label: "New profile", role: "admin", style: "primary", run: () => askProfile() };

function actionsOf(profile: ProfileReply): Action[] {
  return [
    { label: "New VM", role: "operator", run: () => askNewVm({ profile: profile.name }) },
    { label: "Edit", role: "admin", run: () => askProfile(profile) },
    removal(`profile ${profile.name}`, path`/provisioner/profile/${profile.name}`),
  ];
}

export function Profiles() {
  return (
    <Card>
      <Table
        of={useList<ProfileReply>("/provisioner/profile")}
        keyOf={({ id }) => id}
        sortedBy="Name"
        empty="There is no profile yet. One joins templates, user data and a script."
        columns={[
          NAME_COLUMN,
          ...PARTS.map(({ name, label }) => ({
            title: label,
            style: "wide",
            cell: (one: ProfileReply) => orDash(one[name]),
          })),
          menuColumn(({ name }) => name, actionsOf),
        ]}
      />
    </Card>
  );
}
