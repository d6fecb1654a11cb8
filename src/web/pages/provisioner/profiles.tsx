/** Profiles: a set of templates, user data and a script. */

import type { ProfileReply } from "../../../protocol/replies/catalogue.ts";
import { api } from "../../data/api.ts";
import { useList } from "../../data/resource.ts";
import { type Action, menuColumn } from "../../parts/actions.tsx";
import { ask } from "../../parts/dialog.tsx";
import type { Field } from "../../parts/field.tsx";
import { orDash } from "../../parts/format.ts";
import { Card } from "../../parts/layout.tsx";
import { removal } from "../../parts/removal.ts";
import { NAME_COLUMN, Table } from "../../parts/table.tsx";
import { askNewVm } from "../vm/create.tsx";

const PARTS = [
  { name: "system_template", label: "System", source: "provisioner.system-template.list", required: true },
  { name: "network_template", label: "Networks", source: "provisioner.network-template.list", required: false },
  { name: "storage_template", label: "Storage", source: "provisioner.storage-template.list", required: false },
  { name: "userdata", label: "User data", source: "provisioner.userdata.list", required: false },
  { name: "script", label: "Script", source: "provisioner.script.list", required: true },
] as const;

async function askProfile(old?: ProfileReply): Promise<void> {
  const parts = await Promise.all(PARTS.map(async ({ source, ...part }): Promise<Field<typeof part.name>> => {
    const names = (await api.list(source)).map(({ name }) => name);
    const value = old?.[part.name];
    // An OVA's profile has no script.
    const required = part.required && value !== "N/A";
    return { ...part, required, half: true, value, choices: required ? names : [["", "None"], ...names] };
  }));
  ask({
    title: old ? `Edit profile ${old.name}` : "New profile",
    fields: [
      !old && { name: "name", label: "Name", required: true, half: true } as const,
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
    run({ name = old?.name ?? "", arg, ...values }) {
      const args = { profile: name, ...values, arg: arg.split(/\r?\n/) };
      return old
        ? api.call("provisioner.profile.modify", args)
        : api.call("provisioner.profile.add-by-path", { ...args, profile_type: "provisioner" });
    },
  });
}

export const NEW_PROFILE: Action = {
  label: "New profile",
  operation: "provisioner.profile.add-by-path",
  style: "primary",
  run: () => askProfile(),
};

function actionsOf(profile: ProfileReply): Action[] {
  return [
    { label: "New VM", operation: "provisioner.create", run: () => askNewVm({ profile: profile.name }) },
    { label: "Edit", operation: "provisioner.profile.modify", run: () => askProfile(profile) },
    removal(`profile ${profile.name}`, "provisioner.profile.remove", { profile: profile.name }),
  ];
}

export function Profiles() {
  return (
    <Card>
      <Table
        of={useList("provisioner.profile.list")}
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
