/** Writes the domain XML of a new VM: a bare machine, and the edits that give it its hardware. */

import type { Config } from "../config/config.ts";
import { addChild, child, type Element, parseXml } from "../text/xml.ts";
import { indentedXml } from "../text/xml_layout.ts";
import { addScsiController } from "./device_xml.ts";
import { hardwareEdits } from "./edits.ts";
import type { Hardware } from "./hardware.ts";
import { hardwareOf } from "./read.ts";

export interface Identity {
  name: string;
  uuid: string;
  description?: string;
}

function addText(parent: Element, name: string, text: string | number, attributes?: Record<string, string>): void {
  addChild(parent, name, attributes).textContent = String(text);
}

function bareDomain(config: Config, { name, uuid, description }: Identity, { vcpus, memory, os }: Hardware): Element {
  const root = parseXml("<domain/>", "The domain XML");
  root.setAttribute("type", config.hypervisor.domain_type);
  addText(root, "name", name);
  addText(root, "uuid", uuid);
  if (description) addText(root, "description", description);
  addText(root, "memory", memory, { unit: "MiB" });
  addText(root, "vcpu", vcpus);
  if (os !== "legacy") addText(root, "iothreads", 1);
  addChild(addChild(root, "cpu"), "topology", { sockets: "1", cores: String(vcpus), threads: "1" });
  addText(addChild(root, "os"), "type", "hvm", { arch: "x86_64", machine: "pc" });
  const features = addChild(root, "features");
  for (const feature of ["acpi", "apic"]) addChild(features, feature);
  addChild(root, "clock", { offset: "utc" });
  addText(root, "on_poweroff", "destroy");
  addText(root, "on_reboot", "restart");
  addText(root, "on_crash", "restart");
  addText(addChild(root, "devices"), "emulator", config.hypervisor.emulator);
  return root;
}

/** What every new VM has, and no user chooses. */
function addFittings(root: Element, { os }: Hardware): void {
  const devices = child(root, "devices") as Element;
  // The GRUB of some stock images resets for ever on a machine with no display.
  addChild(addChild(devices, "video"), "model", { type: "vga" });
  if (os === "legacy") return void addChild(devices, "memballoon", { model: "none" });
  addScsiController(root);
  addChild(addChild(devices, "channel", { type: "unix" }), "target", {
    type: "virtio",
    name: "org.qemu.guest_agent.0",
  });
  addText(addChild(devices, "rng", { model: "virtio" }), "backend", "/dev/urandom", { model: "random" });
  addChild(addChild(devices, "memballoon", { model: "virtio" }), "stats", { period: "5" });
}

export function newDomainXml(config: Config, identity: Identity, hardware: Hardware): string {
  const root = bareDomain(config, identity, hardware);
  for (const { apply } of hardwareEdits(hardwareOf(root), hardware)) apply(root, config);
  addFittings(root, hardware);
  return indentedXml(root);
}
