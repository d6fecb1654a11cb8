/** The three kinds of template. */

import { systemInWords } from "../../../model/hardware/choices.ts";
import type { System } from "../../../model/hardware/hardware.ts";
import type {
  NetworkTemplateReply,
  StorageTemplateReply,
  SystemTemplateReply,
} from "../../../protocol/replies/catalogue.ts";
import type { OperationId } from "../../../protocol/types.ts";
import { api, type Reply } from "../../data/api.ts";
import { useResource } from "../../data/resource.ts";
import { type Action, Buttons, menuColumn } from "../../parts/actions.tsx";
import { ask } from "../../parts/dialog.tsx";
import { type Field, type Fields, filled, type ValuesOf } from "../../parts/field.tsx";
import { mebibytes, orDash } from "../../parts/format.ts";
import { Card } from "../../parts/layout.tsx";
import { removal } from "../../parts/removal.ts";
import { type Column, Table } from "../../parts/table.tsx";
import { poolField } from "../storage/pools.tsx";
import { osField, systemFields } from "../vm/system_fields.ts";

interface Kind<Template> {
  kind: "system" | "network" | "storage";
  title: string;
  read(): Promise<Template[]>;
  add: Action;
  columns: Column<Template>[];
  actionsOf(template: Template): Action[];
}

const NAME = { name: "name", label: "Name", required: true } as const;

function templateFields(old?: SystemTemplateReply): Field<"vcpus" | "vram" | "serial" | "vnc" | keyof System>[] {
  return [
    { name: "vcpus", label: "vCPUs", kind: "number", value: old?.vcpu_count ?? 1, required: true, half: true },
    { name: "vram", label: "Memory in MiB", kind: "number", value: old?.vram_mb ?? 1024, required: true, half: true },
    { name: "serial", label: "Serial console", kind: "check", value: old?.serial ?? true, half: true },
    { name: "vnc", label: "Screen", kind: "check", value: old?.vnc ?? true, half: true },
    osField(old?.os),
    ...systemFields(old),
  ];
}

function adding<const Given extends Fields>(
  label: string,
  operation: OperationId,
  fields: () => Given | Promise<Given>,
  add: (values: ValuesOf<Given>) => Promise<Reply>,
): Action {
  const run = async (): Promise<void> =>
    ask<Given>({ title: label, fields: await fields(), submit: "Add", run: (values) => add(filled(values)) });
  return { label, operation, run };
}

const SYSTEM: Kind<SystemTemplateReply> = {
  kind: "system",
  title: "System",
  read: () => api.list("provisioner.system-template.list"),
  add: adding(
    "New system template",
    "provisioner.system-template.add",
    () => [NAME, ...templateFields()],
    (values) => api.call("provisioner.system-template.add", values),
  ),
  columns: [
    { title: "Size", cell: ({ vcpu_count, vram_mb }) => `${vcpu_count} vCPU, ${mebibytes(vram_mb)}` },
    {
      title: "Consoles",
      style: "dim wide",
      cell: ({ serial, vnc }) => [serial && "serial", vnc && "screen"].filter(Boolean).join(", ") || "–",
    },
    { title: "Hardware", style: "dim wide", cell: (template) => systemInWords(template) || "–" },
    { title: "Nodes", style: "dim wide", cell: ({ node_limit }) => node_limit || "All" },
  ],
  actionsOf: (template) => [{
    label: "Edit",
    operation: "provisioner.system-template.modify",
    run: () =>
      ask({
        title: `Edit ${template.name}`,
        fields: templateFields(template),
        submit: "Save",
        run: (values) =>
          api.call("provisioner.system-template.modify", {
            template: template.name,
            ...filled(values),
            default_hardware: true,
          }),
      }),
  }],
};

const NETWORK: Kind<NetworkTemplateReply> = {
  kind: "network",
  title: "Network",
  read: () => api.list("provisioner.network-template.list"),
  add: adding(
    "New network template",
    "provisioner.network-template.add",
    () => [NAME, { name: "mac_template", label: "MAC template", placeholder: "Random addresses" }],
    (values) => api.call("provisioner.network-template.add", values),
  ),
  columns: [
    { title: "Networks", style: "prose", cell: ({ networks }) => networks.map(({ vni }) => vni).join(", ") || "–" },
    { title: "MAC template", style: "mono dim wide", cell: ({ mac_template }) => orDash(mac_template) },
  ],
  actionsOf: ({ name, networks }) => [
    adding(
      "Add network",
      "provisioner.network-template.net.add",
      () => [{ name: "vni", label: "VNI", required: true }],
      ({ vni }) => api.call("provisioner.network-template.net.add", { template: name, vni }),
    ),
    ...[...new Set(networks.map(({ vni }) => vni))].map((vni) => ({
      ...removal(`network ${vni} from ${name}`, "provisioner.network-template.net.remove", { template: name, vni }),
      label: `Remove network ${vni}`,
    })),
  ],
};

const STORAGE: Kind<StorageTemplateReply> = {
  kind: "storage",
  title: "Storage",
  read: () => api.list("provisioner.storage-template.list"),
  add: adding(
    "New storage template",
    "provisioner.storage-template.add",
    () => [NAME],
    (values) => api.call("provisioner.storage-template.add", values),
  ),
  columns: [{
    title: "Disks",
    style: "prose",
    cell: ({ disks }) =>
      disks.map((disk) => `${disk.disk_id} (${disk.source_volume ?? `${disk.disk_size_gb} GiB`} in ${disk.pool})`).join(
        ", ",
      ) || "–",
  }],
  actionsOf: ({ name, disks }) => [
    adding("Add disk", "provisioner.storage-template.disk.add", async () => [
      { name: "disk_id", label: "Device", placeholder: "sda", required: true, half: true },
      await poolField(),
      { name: "disk_size", label: "Size in GiB", kind: "number", half: true },
      { name: "source_volume", label: "Or a volume to copy", half: true },
      { name: "filesystem", label: "File system", placeholder: "ext4", half: true },
      { name: "mountpoint", label: "Mount point", placeholder: "/", half: true },
    ], (values) => api.call("provisioner.storage-template.disk.add", { template: name, ...values })),
    ...disks.map(({ disk_id }) => ({
      ...removal(`disk ${disk_id} from ${name}`, "provisioner.storage-template.disk.remove", {
        template: name,
        disk_id,
      }),
      label: `Remove disk ${disk_id}`,
    })),
  ],
};

function Section<Template extends { name: string }>({ kind, title, read, add, columns, actionsOf }: Kind<Template>) {
  const allActionsOf = (template: Template): Action[] => {
    const name: string = template.name;
    return [
      ...actionsOf(template),
      removal(`${kind} template ${name}`, `provisioner.${kind}-template.remove`, { template: name }),
    ];
  };
  return (
    <Card title={title} actions={<Buttons of={[add]} />}>
      <Table
        of={useResource(kind, read)}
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
