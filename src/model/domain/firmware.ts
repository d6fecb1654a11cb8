/**
 * A domain's firmware and TPM, and the volumes that hold their state. The stored XML names those in its metadata alone.
 * `bootXml` turns that into what libvirt needs.
 */

import type { Firmware } from "../hardware/choices.ts";
import { attribute, child, childElements, type Element, takeOut, textOf } from "../text/xml.ts";
import { isQ35 } from "./machine.ts";
import { addOwnEntry, ownEntries } from "./own_metadata.ts";

/** Debian's. The first needs SMM, and its template has Microsoft's certificates. */
export const LOADERS = {
  "uefi-secure": "/usr/share/OVMF/OVMF_CODE_4M.ms.fd",
  uefi: "/usr/share/OVMF/OVMF_CODE_4M.fd",
} as const;

/** UEFI firmware that keeps variables. */
export interface Flash {
  loader: string;
  needsSmm: boolean;
  /** The file that new variables are a copy of. */
  template: string;
}

export interface StateVolumes {
  nvram?: string;
  /** One holds the TPM, and a live migration's target gets the other. */
  tpm?: readonly [string, string];
}

const isFeatureOff = (root: Element, name: string): boolean =>
  childElements(child(root, "os", "firmware"), "feature")
    .some((feature) => attribute(feature, "name") === name && attribute(feature, "enabled") === "no");

function isUefi(root: Element): boolean {
  const os = child(root, "os");
  return attribute(os, "firmware") === "efi" || attribute(child(os, "loader"), "type") === "pflash";
}

/** With no loader named, this chooses as libvirt does on Debian: Secure Boot, unless the XML rules it out. */
function needsSmm(root: Element): boolean {
  const loader = child(root, "os", "loader");
  if (textOf(loader)) return attribute(loader, "secure") === "yes";
  return isQ35(root) && attribute(loader, "secure") !== "no" && !isFeatureOff(root, "secure-boot") &&
    attribute(child(root, "features", "smm"), "state") !== "off";
}

export function firmwareOf(root: Element): Firmware {
  if (!isUefi(root)) return "bios";
  return needsSmm(root) && !isFeatureOff(root, "enrolled-keys") ? "uefi-secure" : "uefi";
}

export function flashOf(root: Element): Flash | undefined {
  const [element, nvram] = [child(root, "os", "loader"), child(root, "os", "nvram")];
  const named = textOf(element);
  const isOneImage = !!named && attribute(element, "readonly") !== "yes" && !nvram;
  if (!isUefi(root) || isOneImage || attribute(element, "stateless") === "yes") return undefined;
  const loader = named || LOADERS[needsSmm(root) ? "uefi-secure" : "uefi"];
  const template = attribute(nvram, "template") ??
    (named || LOADERS[firmwareOf(root) === "uefi-secure" ? "uefi-secure" : "uefi"]).replace("_CODE", "_VARS")
      .replace(".secboot", "");
  return { loader, needsSmm: needsSmm(root), template };
}

/** Takes out all that chooses the firmware, or says where its variables are. */
export function dropFirmware(os: Element): void {
  os.removeAttribute("firmware");
  for (const name of ["firmware", "loader", "nvram"]) childElements(os, name).forEach(takeOut);
}

/** The back end of a TPM that swtpm plays. A TPM of the host has no state of the VM's. */
export function emulatedTpm(root: Element): Element | undefined {
  return childElements(child(root, "devices"), "tpm").flatMap((tpm) => child(tpm, "backend") ?? [])
    .find((backend) => attribute(backend, "type") === "emulator");
}

/** The file on its node that `<nvram>` names. */
export function nvramFileOf(root: Element): string | undefined {
  const nvram = child(root, "os", "nvram");
  return attribute(child(nvram, "source"), "file") ?? (textOf(nvram) || undefined);
}

export function stateVolumesOf(root: Element): StateVolumes {
  const volumes = (name: string): string[] => ownEntries(root, name).flatMap((one) => attribute(one, "volume") ?? []);
  const source = child(root, "os", "nvram", "source");
  const given = attribute(source, "protocol") === "rbd" ? attribute(source, "name") : undefined;
  const [nvram, [first, second]] = [given ?? volumes("nvram")[0], volumes("tpm")];
  return { ...nvram && { nvram }, ...first && second && { tpm: [first, second] } };
}

export const listOfState = ({ nvram, tpm }: StateVolumes): string[] => [...nvram ? [nvram] : [], ...tpm ?? []];

/** Which state the domain needs, and has no volume for. */
export function missingState(root: Element): { nvram: boolean; tpm: boolean } {
  const { nvram, tpm } = stateVolumesOf(root);
  // Variables on other network storage are the admin's business.
  const isElsewhere = attribute(child(root, "os", "nvram"), "type") === "network";
  return { nvram: !nvram && !isElsewhere && !!flashOf(root), tpm: !tpm && !!emulatedTpm(root) };
}

/** Makes these the domain's volumes. Once it has one for its variables, `<nvram>` names no place of its own. */
export function setStateVolumes(root: Element, { nvram, tpm }: StateVolumes): void {
  const entries = [...ownEntries(root, "nvram"), ...ownEntries(root, "tpm")];
  const wanted = [...nvram ? [["nvram", nvram]] : [], ...(tpm ?? []).map((volume) => ["tpm", volume])];
  if (String(entries.map((entry) => [entry.localName, attribute(entry, "volume")])) !== String(wanted)) {
    entries.forEach(takeOut);
    for (const [name = "", volume = ""] of wanted) addOwnEntry(root, name, { volume });
  }
  const element = child(root, "os", "nvram");
  if (!element || !nvram) return;
  if (!element.hasAttribute("template")) return takeOut(element);
  element.textContent = "";
  element.removeAttribute("type");
}
