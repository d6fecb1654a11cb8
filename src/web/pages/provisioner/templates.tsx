/** The three kinds of template. */

import type {
  NetworkTemplateReply,
  StorageTemplateReply,
  SystemTemplateReply,
} from "../../../protocol/replies/catalogue.ts";
import { post, put } from "../../data/api.ts";
import { useList } from "../../data/resource.ts";
import { type Action, Buttons, menuColumn } from "../../parts/actions.tsx";
import { ask } from "../../parts/dialog.tsx";
import { type Field, filled } from "../../parts/field.tsx";
import { mebibytes, orDash } from "../../parts/format.ts";
import { Card } from "../../parts/layout.tsx";
import { removal } from "../../parts/removal.ts";
import { type Column, Table } from "../../parts/table.tsx";
import { path } from "../../router.ts";
import { poolField } from "../storage/pools.tsx";

interface Kind<Template> {
  kind: string;
  title: string;
  fields: Field[];
  columns: Column<Template>[];
  /** `target` is the template's path in the API. */
  actionsOf(template: Template, target: string): Action[];
}

function systemFields(old?: SystemTemplateReply): Field[] {
  return [
    { name: "vcpus", label: "vCPUs", kind: "number", value: old?.vcpu_count ?? 1, required: true, half: true },
    { name: "vram", label: "Memory in MiB", kind: "number", value: old?.vram_mb ?? 1024, required: true, half: true },
    { name: "serial", label: "Serial console", kind: "check", value: old?.serial ?? true, half: true },
    { name: "vnc", label: "Screen", kind: "check", value: old?.vnc ?? true, half: true },
  ];
}

function adding(label: string, target: string, fields: () => Field[] | Promise<Field[]>): Action {
  const run = async (): Promise<void> =>
    ask({ title: label, fields: await fields(), submit: "Add", run: (values) => post(target, filled(values)) });
  return { label, role: "admin", run };
}

const SYSTEM: Kind<SystemTemplateReply> = {
  kind: "system",
  title: "System",
  fields: systemFields(),
  columns: [
    { title: "Size", cell: ({ vcpu_count, vram_mb }) => `${vcpu_count} vCPU, ${mebibytes(vram_mb)}` },
    {
      title: "Consoles",
      style: "dim wide",
      cell: ({ serial, vnc }) => [serial && "serial", vnc && "screen"].filter(Boolean).join(", ") || "–",
    },
    { title: "Nodes", style: "dim wide", cell: ({ node_limit }) => node_limit || "All" },
  ],
  actionsOf: (template, target) => [{
    label: "Edit",
    role: "admin",
    run: () =>
      ask({
        title: `Edit ${template.name}`,
        fields: systemFields(template),
        submit: "Save",
        run: (values) => put(target, values),
      }),
  }],
};

const NETWORK: Kind<NetworkTemplateReply> = {
  kind: "network",
  title: "Network",
  fields: [{ name: "mac_template", label: "MAC template", placeholder: "Random addresses" }],
  columns: [
    { title: "Networks", style: "prose", cell: ({ networks }) => networks.map(({ vni }) => vni).join(", ") || "–" },
    { title: "MAC template", style: "mono dim wide", cell: ({ mac_template }) => orDash(mac_template) },
  ],
  actionsOf: ({ name, networks }, target) => [
    adding("Add network", `${target}/net`, () => [{ name: "vni", label: "VNI", required: true }]),
    ...[...new Set(networks.map(({ vni }) => vni))].map((vni) => ({
      ...removal(`network ${vni} from ${name}`, target + path`/net/${vni}`),
      label: `Remove network ${vni}`,
    })),
  ],
};

const STORAGE: Kind<StorageTemplateReply> = {
  kind: "storage",
  title: "Storage",
  fields: [],
  columns: [{
    title: "Disks",
    style: "prose",
    cell: ({ disks }) =>
      disks.map((disk) => `${disk.disk_id} (${disk.source_volume ?? `${disk.disk_size_gb} GiB`} in ${disk.pool})`).join(
        ", ",
      ) || "–",
  }],
  actionsOf: ({ name, disks }, target) => [
    adding("Add disk", `${target}/disk`, async () => [
      { name: "disk_id", label: "Device", placeholder: "sda", required: true, half: true },
      await poolField(),
      { name: "disk_size", label: "Size in GiB", kind: "number", half: true },
      { name: "source_volume", label: "Or a volume to copy", half: true },
      { name: "filesystem", label: "File system", placeholder: "ext4", half: true },
      { name: "mountpoint", label: "Mount point", placeholder: "/", half: true },
    ]),
    ...disks.map(({ disk_id }) => ({
      ...removal(`disk ${disk_id} from ${name}`, target + path`/disk/${disk_id}`),
      label: `Remove disk ${disk_id}`,
    })),
  ],
};

function Section<Template extends { name: string }>({ kind, title, fields, columns, actionsOf }: Kind<Template>) {
  const base = `/provisioner/template/${kind}`;
  const add = adding(`New ${kind} template`, base, () => [{ name: "name", label: "Name", required: true }, ...fields]);
  const allActionsOf = (template: Template): Action[] => {
    const target = base + path`/${template.name}`;
    return [...actionsOf(template, target), removal(`${kind} template ${template.name}`, target)];
  };
  return (
    <Card title={title} actions={<Buttons of={[add]} />}>
      <Table
        of={useList<Template>(base)}
        keyOf={({ name }) => name}
        empty={`There is no ${kind} template.`}
        columns={[
          { title: "Name", cell: ({ name }) => <b>{name}</b> },
          ...columns,
          menuColumn(({ name }) => name, allActionsOf),
        ]}
      />
    </Card>
  );
}

export function Templates() {
  return (
    <>
      <Section {...SYSTEM} />
      <Section {...NETWORK} />
      <Section {...STORAGE} />
    </>
  );
}
