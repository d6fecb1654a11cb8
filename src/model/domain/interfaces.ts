/** Adds and removes a domain's network interfaces. */

import { describeDomain, devicesOf, parseDomain, readMac } from "./read.ts";
import { type DeviceEdit, insertDevice, parseDevice } from "./devices.ts";
import { Refusal } from "../refusal.ts";
import { addChild, type Element, serializeXml, takeOut } from "../text/xml.ts";

/** What an interface is plugged into. The parts of a PCI address are hex, without 0x. */
export type Plug =
  | { type: "bridge"; bridge: string }
  | { type: "macvtap"; vf: string }
  | { type: "hostdev"; vf: string; pci: Record<"domain" | "bus" | "slot" | "function", string> };

export interface NewInterface {
  plug: Plug;
  mac: string;
  /** A VF that is passed through is its own model. */
  model: string;
}

export function checkCardModel(model: string): string {
  if (/^[\w-]+$/.test(model)) return model;
  throw new Refusal("invalid", `"${model}" is no model of network card. Give one such as virtio or e1000e.`);
}

export function newInterface({ plug, mac, model }: NewInterface): Element {
  const device = parseDevice("<interface/>");
  device.setAttribute("type", plug.type === "macvtap" ? "direct" : plug.type);
  addChild(device, "mac", { address: readMac(mac) });
  if (plug.type === "hostdev") {
    device.setAttribute("managed", "yes");
    const address = Object.fromEntries(Object.entries(plug.pci).map(([part, hex]) => [part, `0x${hex}`]));
    addChild(addChild(device, "source"), "address", { type: "pci", ...address });
    // libvirt ignores this. PVC's clients read the VF's name from it.
    addChild(device, "sriov_device").textContent = plug.vf;
    return device;
  }
  addChild(device, "source", plug.type === "bridge" ? { bridge: plug.bridge } : { dev: plug.vf, mode: "passthrough" });
  addChild(device, "model", { type: checkCardModel(model) });
  return device;
}

/** It goes after the others, so that the guest's names for those stay. */
export function withInterface(xml: string, added: NewInterface): DeviceEdit {
  const root = parseDomain(xml);
  const device = newInterface(added);
  insertDevice(root, device, devicesOf(root, "interface").at(-1));
  return { xml: serializeXml(root), device: serializeXml(device) };
}

export function withoutInterface(xml: string, mac: string): DeviceEdit {
  const root = parseDomain(xml);
  const { name, interfaces } = describeDomain(root);
  const device = devicesOf(root, "interface")[interfaces.findIndex((other) => other.mac === readMac(mac))];
  if (!device) throw new Refusal("invalid", `VM "${name}" has no interface with the MAC address ${mac}.`);
  takeOut(device);
  return { xml: serializeXml(root), device: device.toString() };
}
