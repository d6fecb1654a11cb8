/** The inputs that every form about hardware shares. */

import type { System } from "../../../model/hardware/hardware.ts";
import type { ImageReply } from "../../../protocol/replies/image.ts";
import type { Field } from "../../parts/field.tsx";
import { bytes } from "../../parts/format.ts";

export const NONE = ["", "None"] as const;
export const USUAL = ["", "As its system suits"] as const;

export const FIRMWARE_TITLES = { bios: "BIOS", uefi: "UEFI", "uefi-secure": "UEFI with Secure Boot" } as const;
export const OS_TITLES = { linux: "Linux", windows: "Windows", legacy: "Legacy, with no virtio" } as const;

export function osField(value?: System["os"]): Field<"os"> {
  const choices = [["", "Not said"] as const, ...Object.entries(OS_TITLES)];
  return { name: "os", label: "Operating system", choices, value, half: true };
}

export function systemFields(old: Partial<System> = {}): Field<Exclude<keyof System, "os">>[] {
  const half = true;
  return [
    {
      name: "firmware",
      label: "Firmware",
      choices: [USUAL, ...Object.entries(FIRMWARE_TITLES)],
      value: old.firmware,
      half,
    },
    {
      name: "tpm",
      label: "TPM 2.0",
      choices: [USUAL, ["true", "Yes"], ["false", "No"]],
      value: String(old.tpm ?? ""),
      half,
    },
    { name: "machine", label: "Machine", value: old.machine, placeholder: "pc or q35", half },
    { name: "cpu", label: "CPU model", value: old.cpu, placeholder: "One that every node has", half },
  ];
}

export function poweroffField(value?: string): Field<"on_poweroff"> {
  const choices = [...value ? [] : [USUAL], ["stop", "It stays off"], ["restart", "It is started again"]] as const;
  return { name: "on_poweroff", label: "If it powers itself off", choices, value };
}

/** Each is named `pool/name`. */
export function imageChoices(images: readonly ImageReply[], areIsos: boolean): [string, string][] {
  return images.filter(({ format }) => (format === "iso") === areIsos)
    .map(({ pool, name, size }) => [`${pool}/${name}`, `${pool}/${name} (${bytes(size)})`]);
}
