/** Reads what a host's QEMU can offer from libvirt's descriptions of it. */

import type { Capabilities } from "../../ffi/libvirt/capabilities.ts";
import { familyOf, isAlias } from "../../model/domain/machine.ts";
import type { Platform } from "../../model/records/node.ts";
import { attribute, child, childElements, parseXml, textOf } from "../../model/text/xml.ts";

/** A large server's NUMA topology is long. */
const MAX_CHARACTERS = 4 * 2 ** 20;

export function toPlatform(capabilities: Capabilities): Platform {
  const [host, domain, cpu] = [capabilities.host, capabilities.domain, capabilities.cpu]
    .map((xml) => parseXml(xml, "libvirt's description of this host", MAX_CHARACTERS));
  const words = (list: (string | undefined)[]): string => [...new Set(list)].filter(Boolean).sort().join(" ");
  const arch = childElements(host, "guest").map((guest) => child(guest, "arch"))
    .find((one) => attribute(one, "name") === "x86_64");
  const machines = childElements(arch, "machine").map((machine) => textOf(machine) ?? "");
  const custom = childElements(child(domain, "cpu"), "mode").find((mode) => attribute(mode, "name") === "custom");
  const usable = childElements(custom, "model").filter((model) => attribute(model, "usable") === "yes");
  const features = childElements(cpu, "feature").filter((feature) => attribute(feature, "policy") === "require");
  return {
    machines: words(machines.filter((machine) => familyOf(machine) && !isAlias(machine))),
    cpuVendor: textOf(child(cpu, "vendor")) ?? "",
    cpuModels: words(usable.map(textOf)),
    cpuFeatures: words(features.map((feature) => attribute(feature, "name"))),
  };
}
