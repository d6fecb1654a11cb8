/** Images and OVAs: the files that VMs are made from. */

import type { ImageReply } from "../../../protocol/replies/image.ts";
import type { OvaReply } from "../../../protocol/replies/ova.ts";
import type { OperationId } from "../../../protocol/types.ts";
import { api } from "../../data/api.ts";
import { useList } from "../../data/resource.ts";
import { type Action, menuColumn } from "../../parts/actions.tsx";
import { ask, Names, type Question } from "../../parts/dialog.tsx";
import type { Field } from "../../parts/field.tsx";
import { bytes, moment, orDash } from "../../parts/format.ts";
import { Card } from "../../parts/layout.tsx";
import { removal } from "../../parts/removal.ts";
import { NAME_COLUMN, Table } from "../../parts/table.tsx";
import { poolField } from "../storage/pools.tsx";
import { askNewVm } from "../vm/create.tsx";

function uploading(
  label: string,
  operation: OperationId,
  hint: string,
  run: Question<Field<"name" | "pool" | "file">[]>["run"],
): Action {
  const askFile = async (): Promise<void> =>
    ask({
      title: label,
      fields: [
        { name: "name", label: "Name", required: true, half: true },
        await poolField(),
        { name: "file", label: "File", kind: "file", required: true, hint },
      ],
      submit: "Upload",
      run,
    });
  return { label, operation, style: "primary", run: askFile };
}

export const NEW_IMAGE = uploading(
  "Upload image",
  "image.import",
  "An ISO, or a disk image such as a cloud image in qcow2. It may be packed.",
  ({ name, pool }, upload) =>
    api.call("image.import", { image: name, pool, file_size: upload.file.size, source: upload.file.name }, { upload }),
);

export const NEW_OVA = uploading(
  "Upload OVA",
  "provisioner.ova.upload-by-path",
  "An appliance, as VMware or VirtualBox exports it.",
  ({ name, pool }, upload) =>
    api.call("provisioner.ova.upload-by-path", { ova: name, pool, ova_size: upload.file.size }, { upload }),
);

export function Images() {
  const actionsOf = ({ pool, name }: ImageReply): Action[] => [
    { label: "New VM", operation: "vm.create", run: () => askNewVm({ image: `${pool}/${name}` }) },
    removal(`image ${pool}/${name}`, "image.remove", { image: name, pool }, { typed: name }),
  ];
  return (
    <Card>
      <Table
        of={useList("image.list")}
        keyOf={({ pool, name }) => `${pool}/${name}`}
        sortedBy="Name"
        empty="There is no image yet. With a cloud image, a new VM takes seconds."
        columns={[
          NAME_COLUMN,
          { title: "Pool", style: "wide", cell: ({ pool }) => pool },
          { title: "Format", style: "dim wide", cell: ({ format }) => orDash(format) },
          { title: "Size", style: "number", order: ({ size }) => size, cell: ({ size }) => bytes(size) },
          { title: "Clones", style: "number", cell: ({ clones }) => clones.length },
          { title: "Source", style: "prose dim wide", cell: ({ source }) => orDash(source) },
          { title: "Imported", style: "dim wide", cell: ({ created }) => moment(created) },
          menuColumn(({ name }) => name, actionsOf),
        ]}
      />
    </Card>
  );
}

export function Ovas() {
  const actionsOf = ({ name, volumes }: OvaReply): Action[] => [
    { label: "New VM", operation: "provisioner.create", run: () => askNewVm({ profile: name }) },
    removal(`OVA ${name}, with its profile and volumes`, "provisioner.ova.remove", { ova: name }, {
      body: <Names of={volumes.map(({ pool, volume_name }) => `${pool}/${volume_name}`)} />,
      typed: name,
    }),
  ];
  return (
    <Card>
      <Table
        of={useList("provisioner.ova.list")}
        keyOf={({ id }) => id}
        empty="There is no OVA."
        columns={[
          { title: "Name", cell: ({ name }) => <b>{name}</b> },
          {
            title: "Disks",
            style: "prose",
            cell: ({ volumes }) => volumes.map((one) => `${one.disk_id} (${one.disk_size_gb} GiB)`).join(", "),
          },
          menuColumn(({ name }) => name, actionsOf),
        ]}
      />
    </Card>
  );
}
