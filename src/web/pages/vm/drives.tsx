/** A VM's CD drives. */

import type { DriveReply } from "../../../protocol/replies/hardware.ts";
import type { VmRow } from "../../../protocol/replies/rows.ts";
import { api } from "../../data/api.ts";
import { useResource } from "../../data/resource.ts";
import { type Action, Buttons, menuColumn } from "../../parts/actions.tsx";
import { ask } from "../../parts/dialog.tsx";
import { Card } from "../../parts/layout.tsx";
import { Table } from "../../parts/table.tsx";
import { report } from "../../parts/toasts.tsx";
import { imageChoices } from "./system_fields.ts";

async function askInsert(vm: VmRow, drive?: string): Promise<void> {
  const choices = imageChoices(await api.list("image.list"), true);
  const title = `Insert an ISO into ${vm.name}`;
  if (choices.length === 0) {
    return ask({ title, body: "There is no ISO yet. An admin can upload one under Provisioner." });
  }
  ask({
    title,
    fields: [{ name: "iso", label: "ISO", choices }],
    submit: "Insert",
    run(values) {
      const [pool, iso = ""] = values.iso.split("/");
      return api.call("vm.cdrom.insert", { vm: vm.uuid, iso, pool, drive });
    },
  });
}

export function Drives({ row }: { row: VmRow }) {
  const vm = row.uuid;
  const drives = useResource(vm, () => api.call("vm.cdrom.list", { vm }), { on: ["vm"] });
  const insert = (drive?: string): Action => ({
    label: "Insert ISO",
    operation: "vm.cdrom.insert",
    run: () => askInsert(row, drive),
  });
  const actionsOf = ({ drive, source }: DriveReply): Action[] => [insert(drive), {
    label: "Eject",
    operation: "vm.cdrom.eject",
    when: source !== null,
    run: () => api.call("vm.cdrom.eject", { vm, drive }).then(report),
  }];
  return (
    <Card title="CD drives" actions={<Buttons of={[insert()]} />}>
      <Table
        of={drives}
        keyOf={({ drive }) => drive}
        empty="It has no CD drive."
        columns={[
          { title: "Drive", style: "mono", cell: ({ drive }) => drive },
          { title: "Holds", cell: ({ image, source }) => image ?? source ?? "Nothing" },
          { title: "Bus", style: "dim wide", cell: ({ bus }) => bus },
          menuColumn(({ drive }) => `drive ${drive}`, actionsOf),
        ]}
      />
    </Card>
  );
}
