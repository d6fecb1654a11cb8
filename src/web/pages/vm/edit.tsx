/** The forms that change a VM. */

import { SELECTORS } from "../../../model/values/selector.ts";
import type { VmRow } from "../../../protocol/replies/rows.ts";
import type { VmReply } from "../../../protocol/replies/vm.ts";
import { api, type Reply } from "../../data/api.ts";
import { fetchVm, isOff } from "../../data/vm.ts";
import type { Action } from "../../parts/actions.tsx";
import { ask } from "../../parts/dialog.tsx";
import { type Field, linesOf } from "../../parts/field.tsx";
import { navigate, path } from "../../router.ts";
import { poweroffField } from "./system_fields.ts";

export const RESTART: Field<"restart"> = {
  name: "restart",
  label: "Restart it now",
  kind: "check",
  hint: "Otherwise the change takes effect when it next starts.",
};

/** The XML parser is larger than most of the UI, so it comes on demand. */
export const loadXmlEdits = () => import("./xml_edits.ts");

/** Stores an edit of `vm.xml`, unless someone else has changed that since it was read. */
async function replaceXml(vm: VmReply, xml: string, restart?: string): Promise<Reply> {
  // Only a page that came over TLS or from loopback can take a digest.
  const digest = await crypto.subtle?.digest("SHA-256", new TextEncoder().encode(vm.xml));
  if (!digest && (await fetchVm(vm)).xml !== vm.xml) throw new Error("Someone else has changed its XML meanwhile.");
  const hex = digest && Array.from(new Uint8Array(digest), (byte) => byte.toString(16).padStart(2, "0")).join("");
  return api.call("vm.modify", { vm: vm.uuid, xml, restart, expected_xml_sha256: hex });
}

function askSize(vm: VmRow): void {
  ask({
    title: `Resize ${vm.name}`,
    fields: [
      { name: "vcpus", label: "vCPUs", kind: "number", value: vm.vcpu, required: true, half: true },
      { name: "memory", label: "Memory in MiB", kind: "number", value: vm.memory, required: true, half: true },
      !isOff(vm) && RESTART,
    ],
    submit: "Save",
    run: (values) => api.call("vm.hardware.set", { vm: vm.uuid, ...values }),
  });
}

async function askXml(row: VmRow): Promise<void> {
  const [vm, { readableXml }] = await Promise.all([fetchVm(row), loadXmlEdits()]);
  ask({
    title: `Edit the XML of ${vm.name}`,
    wide: true,
    fields: [
      { name: "xml", label: "Domain XML", kind: "code", rows: 24, value: readableXml(vm.xml), required: true },
      !isOff(row) && RESTART,
    ],
    submit: "Save",
    run: ({ xml, restart }) => replaceXml(vm, xml, restart),
  });
}

async function askPlacement(row: VmRow): Promise<void> {
  const vm = await fetchVm(row);
  const methods = [["none", "Live, or else by shutdown"], ["live", "Live only"], ["shutdown", "By shutdown"]] as const;
  ask({
    title: `Placement of ${vm.name}`,
    fields: [
      { name: "limit", label: "Allowed nodes", value: vm.node_limit?.join(", "), placeholder: "All", half: true },
      {
        name: "selector",
        label: "Choose a node by",
        choices: [["none", "The default"], ...SELECTORS],
        value: vm.node_selector,
        half: true,
      },
      { name: "anti_affinity", label: "Anti-affinity group", value: vm.anti_affinity, half: true },
      { name: "priority", label: "Recovery priority", kind: "number", value: vm.priority ?? 0, half: true },
      { name: "migration_method", label: "Migrate", choices: methods, value: vm.migration_method, half: true },
      {
        name: "migration_max_downtime",
        label: "Longest pause in ms",
        kind: "number",
        value: vm.migration_max_downtime,
        half: true,
      },
      poweroffField(vm.on_poweroff ?? "restart"),
      {
        name: "autostart",
        label: "Start it when its node is next made ready",
        kind: "check",
        value: vm.node_autostart,
      },
    ],
    submit: "Save",
    run: (values) => api.call("vm.meta.set", { vm: vm.uuid, ...values }),
  });
}

function askTags(vm: VmRow): void {
  const had = new Set(vm.tags.filter((tag) => !tag.protected).map(({ name }) => name));
  ask({
    title: `Tags of ${vm.name}`,
    fields: [{ name: "tag", label: "Tags, one on each line", kind: "code", value: [...had].join("\n") }],
    submit: "Save",
    async run({ tag: lines }) {
      const wanted = new Set(linesOf(lines));
      for (const tag of wanted.symmetricDifference(had)) {
        await api.call("vm.tag.change", { vm: vm.uuid, action: wanted.has(tag) ? "add" : "remove", tag });
        if (!had.delete(tag)) had.add(tag);
      }
      return { message: `Saved the tags of VM "${vm.name}".` };
    },
  });
}

const NEW_NAME: Field<"new_name"> = { name: "new_name", label: "New name", required: true };

async function askClone(vm: VmRow): Promise<void> {
  const { tpm } = await api.call("vm.hardware.get", { vm: vm.uuid });
  ask({
    title: `Clone ${vm.name}`,
    fields: [
      NEW_NAME,
      tpm &&
      {
        name: "keep_tpm",
        label: "Copy its TPM too",
        kind: "check",
        hint: "Otherwise the copy gets a new one.",
      } as const,
    ],
    submit: "Clone",
    run: (values) => api.call("vm.clone", { vm: vm.uuid, ...values }),
  });
}

function askRename(vm: VmRow): void {
  ask({
    title: `Rename ${vm.name}`,
    fields: [NEW_NAME],
    submit: "Rename",
    async run({ new_name }) {
      const reply = await api.call("vm.rename", { vm: vm.uuid, new_name });
      navigate(path`/vms/${new_name}`);
      return reply;
    },
  });
}

export function editActions(vm: VmRow) {
  return {
    size: { label: "Resize", operation: "vm.hardware.set", run: () => askSize(vm) },
    tags: { label: "Edit tags", operation: "vm.tag.change", run: () => askTags(vm) },
    placement: { label: "Edit placement", operation: "vm.meta.set", run: () => askPlacement(vm) },
    xml: { label: "Edit XML", operation: "vm.modify", run: () => askXml(vm) },
    clone: { label: "Clone", operation: "vm.clone", run: () => askClone(vm) },
    rename: { label: "Rename", operation: "vm.rename", when: isOff(vm), run: () => askRename(vm) },
  } satisfies Record<string, Action>;
}
