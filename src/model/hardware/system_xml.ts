/** The XML of each property of a VM as a whole. */

import type { Config } from "../config/config.ts";
import { logSerialPort } from "../domain/edits.ts";
import { dropFirmware, LOADERS } from "../domain/firmware.ts";
import { familyOf, machineOf } from "../domain/machine.ts";
import { addOwnEntry, ownEntries } from "../domain/own_metadata.ts";
import { forgetPlaces } from "../domain/places.ts";
import { devicesOf } from "../domain/read.ts";
import { Refusal } from "../refusal.ts";
import { addChild, attribute, child, childElements, type Element, ensureChild, takeOut } from "../text/xml.ts";
import type { Hardware } from "./hardware.ts";

/** An emulating QEMU refuses to start with any but these. */
const ENLIGHTENMENTS = ["relaxed", "vapic"];
/** Those that every CPU with KVM has, and that let a VM migrate. */
const WITH_KVM = ["vpindex", "runtime", "synic", "stimer", "reset", "tlbflush", "ipi"];
const WINDOWS_TIMERS: Record<string, string>[] = [
  { name: "rtc", tickpolicy: "catchup" },
  { name: "pit", tickpolicy: "delay" },
  { name: "hpet", present: "no" },
  { name: "hypervclock", present: "yes" },
];
const CPU_MODES = ["host-model", "host-passthrough", "maximum"];

export function setOs(root: Element, os: Hardware["os"]): void {
  const wasWindows = attribute(ownEntries(root, "os")[0], "name") === "windows";
  ownEntries(root, "os").forEach(takeOut);
  if (os) addOwnEntry(root, "os", { name: os });
  if (os !== "windows" && !wasWindows) return;
  const [features, clock] = [ensureChild(root, "features"), ensureChild(root, "clock")];
  [...childElements(features, "hyperv"), ...childElements(clock, "timer")].forEach(takeOut);
  clock.setAttribute("offset", os === "windows" ? "localtime" : "utc");
  if (os !== "windows") return;
  const hyperv = addChild(features, "hyperv", { mode: "custom" });
  const names = [...ENLIGHTENMENTS, ...attribute(root, "type") === "kvm" ? WITH_KVM : []];
  for (const name of names) addChild(hyperv, name, { state: "on" });
  addChild(hyperv, "spinlocks", { state: "on", retries: "8191" });
  for (const timer of WINDOWS_TIMERS) addChild(clock, "timer", timer);
}

export function setFirmware(root: Element, firmware: Hardware["firmware"]): void {
  const [os, features] = [ensureChild(root, "os"), ensureChild(root, "features")];
  dropFirmware(os);
  childElements(features, "smm").forEach(takeOut);
  if (firmware === "bios") return;
  const attributes = { readonly: "yes", secure: firmware === "uefi-secure" ? "yes" : "no", type: "pflash" };
  addChild(os, "loader", attributes, child(os, "type")).textContent = LOADERS[firmware];
  ensureChild(features, "acpi");
  if (firmware === "uefi-secure") addChild(features, "smm", { state: "on" });
}

export function setTpm(root: Element, hasTpm: boolean): void {
  devicesOf(root, "tpm").forEach(takeOut);
  if (!hasTpm) return;
  const tpm = addChild(ensureChild(root, "devices"), "tpm", { model: "tpm-crb" });
  addChild(tpm, "backend", { type: "emulator", version: "2.0", persistent_state: "yes" });
}

export function setMachine(root: Element, machine: string): void {
  if (!/^[a-z][\w.-]*$/.test(machine)) {
    throw new Refusal("invalid", `"${machine}" is no machine. Give pc, q35, or a version such as pc-q35-7.2.`);
  }
  if (familyOf(machine) !== familyOf(machineOf(root))) forgetPlaces(root);
  ensureChild(ensureChild(root, "os"), "type").setAttribute("machine", machine);
}

export function setCpu(root: Element, text: string): void {
  if (!/^\w[\w.-]*(,\+[\w.-]+)*$/.test(text)) {
    throw new Refusal("invalid", `"${text}" is no CPU. Give a model such as EPYC or EPYC,+ssbd, or host-model.`);
  }
  const [model = "", ...features] = text.split(",+");
  const cpu = ensureChild(root, "cpu");
  for (const name of ["mode", "match", "check", "migratable"]) cpu.removeAttribute(name);
  for (const name of ["model", "vendor", "feature"]) childElements(cpu, name).forEach(takeOut);
  if (CPU_MODES.includes(model)) cpu.setAttribute("mode", model);
  else if (model !== "default") {
    cpu.setAttribute("mode", "custom");
    cpu.setAttribute("match", "exact");
    addChild(cpu, "model", { fallback: "forbid" }).textContent = model;
  }
  for (const name of features) addChild(cpu, "feature", { policy: "require", name });
}

export function setSerial(root: Element, hasSerial: boolean, config: Config): void {
  [...devicesOf(root, "serial"), ...devicesOf(root, "console")].forEach(takeOut);
  if (!hasSerial) return;
  addChild(ensureChild(root, "devices"), "serial", { type: "pty" });
  logSerialPort(root, config.path.console_log_directory);
}

export function setVnc(root: Element, listen: string | null): void {
  devicesOf(root, "graphics").filter((one) => attribute(one, "type") === "vnc").forEach(takeOut);
  if (listen === null) return;
  const devices = ensureChild(root, "devices");
  addChild(devices, "graphics", { type: "vnc", port: "-1", autoport: "yes", listen });
  if (devicesOf(root, "input").some((input) => attribute(input, "type") === "tablet")) return;
  addChild(devices, "input", { type: "tablet", bus: "usb" });
}
