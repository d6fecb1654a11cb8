/** Volumes. */

import type { VolumeReply } from "../../../protocol/replies/volume.ts";
import { api } from "../../data/api.ts";
import { useList } from "../../data/resource.ts";
import { type Action, menuColumn } from "../../parts/actions.tsx";
import { ask } from "../../parts/dialog.tsx";
import { Filter, passes, Search, searched } from "../../parts/filters.tsx";
import { bytes, counted } from "../../parts/format.ts";
import { Card } from "../../parts/layout.tsx";
import { removal } from "../../parts/removal.ts";
import { NAME_COLUMN, Table } from "../../parts/table.tsx";
import { poolField } from "./pools.tsx";

/** Listing opens every volume. */
const POLL_MS = 30_000;
const FORMATS = ["raw", "qcow2", "vmdk", "vdi", "vhd", "qed"];

const titleOf = ({ pool, name }: VolumeReply): string => `${pool}/${name}`;

export const NEW_VOLUME: Action = {
  label: "New volume",
  operation: "storage.volume.add",
  style: "primary",
  run: async () =>
    ask({
      title: "New volume",
      fields: [
        { name: "volume", label: "Name", required: true },
        await poolField(),
        { name: "size", label: "Size", placeholder: "20G", required: true, half: true },
      ],
      submit: "Create",
      run: (values) => api.call("storage.volume.add", values),
    }),
};

function actionsOf(volume: VolumeReply): Action[] {
  const { pool, name, stats } = volume;
  const [title, target] = [titleOf(volume), { pool, volume: name }];
  const askUpload = (): void =>
    ask({
      title: `Upload into ${title}`,
      body: `This replaces all that ${title} holds.`,
      fields: [
        { name: "file", label: "Disk image", kind: "file", required: true },
        { name: "image_format", label: "Format", choices: [["", "By the file's name"], ...FORMATS] },
      ],
      typed: name,
      submit: "Upload",
      danger: true,
      run(values, upload) {
        const { file } = upload;
        const byName = FORMATS.find((format) => file.name.toLowerCase().endsWith(`.${format}`)) ?? "raw";
        const args = { ...target, image_format: values.image_format || byName, file_size: file.size };
        return api.call("storage.volume.upload", args, { upload });
      },
    });
  const askResize = (): void =>
    ask({
      title: `Grow ${title}`,
      fields: [{ name: "new_size", label: "New size", value: stats.size, required: true }],
      submit: "Grow",
      run: (values) => api.call("storage.volume.modify", { ...target, ...values }),
    });
  const askClone = (): void =>
    ask({
      title: `Clone ${title}`,
      fields: [{ name: "new_volume", label: "New name", required: true }],
      submit: "Clone",
      run: (values) => api.call("storage.volume.clone", { ...target, ...values }),
    });
  const body = `This destroys a volume of ${bytes(stats.size_bytes)}, with ${
    counted(stats.snapshot_count, "snapshot")
  }.`;
  return [
    { label: "Upload", operation: "storage.volume.upload", run: askUpload },
    { label: "Grow", operation: "storage.volume.modify", run: askResize },
    { label: "Clone", operation: "storage.volume.clone", run: askClone },
    removal(`volume ${title}`, "storage.volume.remove", target, { body, typed: name }),
  ];
}

export function Volumes() {
  const { data, error } = useList("storage.volume.list", { on: ["snapshot", "task"], pollMs: POLL_MS });
  const shown = data && searched(data, titleOf).filter(({ pool }) => passes("pool", pool));
  return (
    <Card>
      <div class="toolbar">
        <Search label="Search volumes" />
        <Filter name="pool" choices={data?.map(({ pool }) => pool) ?? []} />
        <span class="total">{shown && counted(shown.length, "volume")}</span>
      </div>
      <Table
        of={{ data: shown, error }}
        keyOf={titleOf}
        sortedBy="Name"
        empty={data?.length ? "No volume matches." : "There is no volume yet."}
        columns={[
          NAME_COLUMN,
          { title: "Pool", style: "wide", order: ({ pool }) => pool, cell: ({ pool }) => pool },
          {
            title: "Size",
            style: "number",
            order: ({ stats }) => stats.size_bytes,
            cell: ({ stats }) => bytes(stats.size_bytes),
          },
          { title: "Snapshots", style: "number wide", cell: ({ stats }) => stats.snapshot_count },
          { title: "Created", style: "dim wide", cell: ({ stats }) => stats.create_timestamp },
          menuColumn(titleOf, actionsOf),
        ]}
      />
    </Card>
  );
}
