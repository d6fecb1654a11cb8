/** A VM's firmware, machine, CPU and boot order, and the forms that change them. */

import { CARD_MODELS, DISK_BUSES } from "../../../model/hardware/choices.ts";
import type { HardwareReply } from "../../../protocol/replies/hardware.ts";
import type { VmRow } from "../../../protocol/replies/rows.ts";
import { CONFIRMED } from "../../../protocol/request.ts";
import { api } from "../../data/api.ts";
import { useResource } from "../../data/resource.ts";
import { isOff } from "../../data/vm.ts";
import { type Action, Buttons, Menu } from "../../parts/actions.tsx";
import { ask } from "../../parts/dialog.tsx";
import { filled, linesOf } from "../../parts/field.tsx";
import { Card, Facts, Loaded } from "../../parts/layout.tsx";
import { report } from "../../parts/toasts.tsx";
import { RESTART } from "./edit.tsx";
import { FIRMWARE_TITLES, OS_TITLES, osField, systemFields } from "./system_fields.ts";

const AS_NOW = ["", "As it is"] as const;

function askHardware(vm: VmRow, old: HardwareReply): void {
  const had = new Map(Object.entries(old).map(([name, value]) => [name, String(value)]));
  ask({
    title: `Hardware of ${vm.name}`,
    fields: [
      { ...osField(old.os), half: false },
      ...systemFields(old),
      { name: "bus", label: "Bus of its disks", choices: [AS_NOW, ...DISK_BUSES], half: true },
      { name: "card", label: "Network cards", choices: [AS_NOW, ...CARD_MODELS], half: true },
      !isOff(vm) && RESTART,
    ],
    submit: "Save",
    run(values) {
      const changed = Object.entries(filled(values)).filter(([name, value]) => had.get(name) !== value);
      return api.call("vm.hardware.set", { vm: vm.uuid, ...Object.fromEntries(changed) as typeof values });
    },
  });
}

function askBootOrder(vm: VmRow, { boot, disks, drives, interfaces }: HardwareReply): void {
  const kinds = {
    Disks: disks.map((one) => one.target),
    Drives: drives.map((one) => one.target),
    Cards: interfaces.map((one) => one.mac),
  };
  const hint = Object.entries(kinds).map(([kind, names]) => `${kind}: ${names.join(", ") || "none"}.`).join(" ");
  ask({
    title: `Boot order of ${vm.name}`,
    fields: [{
      name: "device",
      label: "Devices, one on each line",
      kind: "code",
      value: boot.join("\n"),
      required: true,
      hint,
    }],
    submit: "Save",
    run: ({ device }) => api.call("vm.boot-order.set", { vm: vm.uuid, device: linesOf(device) }),
  });
}

function askReset(vm: VmRow, { firmware, tpm }: HardwareReply): void {
  const { bios: _, ...kinds } = FIRMWARE_TITLES;
  ask({
    title: `Reset the firmware of ${vm.name}?`,
    body: "A disk that is sealed to what is replaced will need its recovery key.",
    fields: [
      firmware !== "bios" && {
        name: "firmware",
        label: "UEFI variables",
        choices: [
          ["", "Keep them"],
          ...Object.entries(kinds).map(([kind, title]) => [kind, `New, for ${title}`] as const),
        ],
      } as const,
      tpm && { name: "tpm", label: "Give it a new TPM", kind: "check" } as const,
    ],
    typed: vm.name,
    submit: "Reset",
    danger: true,
    run(values) {
      if (!values.firmware && values.tpm !== "true") throw new Error("Choose what to replace.");
      return api.call("vm.firmware.reset", { vm: vm.uuid, ...filled(values), ...CONFIRMED });
    },
  });
}

function Actions({ row, hardware }: { row: VmRow; hardware: HardwareReply }) {
  const hasSeed = [...hardware.disks, ...hardware.drives].some(({ source }) => source?.endsWith("_seed"));
  const more: Action[] = [
    { label: "Boot order", operation: "vm.boot-order.set", run: () => askBootOrder(row, hardware) },
    {
      label: "Add a cloud-init seed",
      operation: "vm.seed.add",
      when: !hasSeed,
      run: () => api.call("vm.seed.add", { vm: row.uuid }).then(report),
    },
    {
      label: "Reset firmware",
      operation: "vm.firmware.reset",
      style: "danger",
      when: isOff(row) && (hardware.firmware !== "bios" || hardware.tpm),
      run: () => askReset(row, hardware),
    },
  ];
  return (
    <>
      <Buttons of={[{ label: "Edit hardware", operation: "vm.hardware.set", run: () => askHardware(row, hardware) }]} />
      <Menu of={more} label="More about its hardware" />
    </>
  );
}

export function HardwareCard({ row }: { row: VmRow }) {
  const hardware = useResource(row.uuid, () => api.call("vm.hardware.get", { vm: row.uuid }), { on: ["vm"] });
  return (
    <Card title="Hardware" actions={hardware.data && <Actions row={row} hardware={hardware.data} />}>
      <Loaded of={hardware}>
        {({ os, firmware, tpm, machine, cpu, boot, state_on_node }) => (
          <Facts
            of={{
              System: os ? OS_TITLES[os] : undefined,
              Firmware: FIRMWARE_TITLES[firmware],
              TPM: tpm ? "Yes" : "No",
              "Firmware state": state_on_node ? `Only on ${state_on_node}, until the VM is next off` : undefined,
              Machine: machine,
              CPU: cpu,
              "Boot order": boot.join(", ") || "–",
            }}
          />
        )}
      </Loaded>
    </Card>
  );
}
