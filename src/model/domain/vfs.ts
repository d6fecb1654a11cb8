/** Finds the devices in a domain's XML that it takes whole from its node, any of which may be an SR-IOV VF. */

import type { VfUse } from "../records/vm.ts";
import { attribute, child, childElements, type Element, textOf } from "../text/xml.ts";

/** libvirt reads these as C does: hex after 0x, octal after 0, else decimal. */
function pciNumber(text = "0"): number {
  return /^0\d/.test(text.trim()) ? parseInt(text, 8) : Number(text);
}

function pciAddress(device: Element): string | null {
  const address = child(device, "source", "address");
  if (!address || (attribute(address, "type") ?? "pci") !== "pci") return null;
  const hex = (key: string, digits: number): string =>
    pciNumber(attribute(address, key)).toString(16).padStart(digits, "0");
  return `${hex("domain", 4)}:${hex("bus", 2)}:${hex("slot", 2)}.${hex("function", 1)}`;
}

export function readVfClaims(root: Element): VfUse[] {
  return childElements(child(root, "devices")).flatMap((device): VfUse[] => {
    const kind = `${device.nodeName} ${attribute(device, "type")}`;
    const source = child(device, "source");
    if (kind === "interface direct" && attribute(source, "mode") === "passthrough") {
      const name = attribute(source, "dev");
      return name ? [{ name, pci: null }] : [];
    }
    const pci = kind === "interface hostdev" || kind === "hostdev pci" ? pciAddress(device) : null;
    return pci ? [{ name: textOf(child(device, "sriov_device")) || null, pci }] : [];
  });
}
