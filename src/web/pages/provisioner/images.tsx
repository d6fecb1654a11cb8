/** Images and OVAs: the files that VMs are made from. */

import type { ImageReply } from "../../../protocol/replies/image.ts";
import type { OvaReply } from "../../../protocol/replies/ova.ts";
import { upload } from "../../data/api.ts";
import { useList } from "../../data/resource.ts";
import { type Action, menuColumn } from "../../parts/actions.tsx";
import { ask, Names, type Question } from "../../parts/dialog.tsx";
import { bytes, moment, orDash } from "../../parts/format.ts";
import { Card } from "../../parts/layout.tsx";
import { removal } from "../../parts/removal.ts";
import { NAME_COLUMN, Table } from "../../parts/table.tsx";
import { path } from "../../router.ts";
import { poolField } from "../storage/pools.tsx";
import { askNewVm } from "../vm/create.tsx";

function uploading(label: string, hint: string, run: Question["run"]): Action {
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
  return { label, role: "admin", style: "primary", run: askFile };
}

export const NEW_IMAGE = uploading(
  "Upload image",
  "A disk image, such as a cloud image in qcow2.",
  ({ name = "", pool }, { file, ...transfer }) =>
    upload(path`/image/${name}`, { pool, file_size: file.size, source: file.name }, file, transfer),
);

export const NEW_OVA = uploading(
  "Upload OVA",
  "An appliance, as VMware or VirtualBox exports it.",
  ({ name = "", pool }, { file, ...transfer }) =>
    upload(path`/provisioner/ova/${name}`, { pool, ova_size: file.size }, file, transfer),
);

export function Images() {
  const actionsOf = ({ pool, name }: ImageReply): Action[] => [
    { label: "New VM", role: "operator", run: () => askNewVm({ image: `${pool}/${name}` }) },
    removal(`image ${pool}/${name}`, path`/image/${name}`, { typed: name, params: { pool } }),
  ];
  return (
    <Card>
      <Table
        of={useList<ImageReply>("/image")}
        keyOf={({ pool, name }) => `${pool}/${name}`}
        sortedBy="Name"
        empty="There is no image yet. With a cloud image, a new VM takes seconds."
        columns={[
          NAME_COLUMN,
          { title: "Pool", style: "wide", cell: ({ pool }) => pool },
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
    { label: "New VM", role: "operator", run: () => askNewVm({ profile: name }) },
    removal(`OVA ${name}, with its profile and volumes`, path`/provisioner/ova/${name}`, {
      body: <Names of={volumes.map(({ pool, volume_name }) => `${pool}/${volume_name}`)} />,
      typed: name,
    }),
  ];
  return (
    <Card>
      <Table
        of={useList<OvaReply>("/provisioner/ova")}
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
