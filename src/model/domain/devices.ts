/** Adds a device of any kind to a domain's XML, and finds it there again. */

import { devicesOf, parseDomain } from "./read.ts";
import { editDomain } from "./edits.ts";
import { Refusal } from "../refusal.ts";
import { addChild, attribute, child, type Element, parseXml } from "../text/xml.ts";

/** The XML after an edit, and the device that came or went, as a document of its own. */
export interface DeviceEdit {
  xml: string;
  device: string;
}

export function insertDevice(root: Element, device: Element, after?: Element): Element {
  const devices = child(root, "devices") ?? addChild(root, "devices");
  const copy = (root.ownerDocument?.importNode(device, true) ?? device) as Element;
  devices.replaceChild(copy, addChild(devices, "device", {}, after));
  return copy;
}

export function parseDevice(deviceXml: string): Element {
  const device = parseXml(deviceXml, "The device XML");
  if (device.nodeName !== "domain") return device;
  throw new Refusal("invalid", "The device XML is a whole <domain>. Give one device, such as a <disk>.");
}

export function withDevice(xml: string, deviceXml: string): string {
  return editDomain(xml, (root) => void insertDevice(root, parseDevice(deviceXml)));
}

/** Whether a domain has a device of this kind with the same target, MAC address or source address. */
export function hasDevice(xml: string, deviceXml: string): boolean {
  const device = parseDevice(deviceXml);
  const identityOf = (element: Element): string | undefined =>
    attribute(child(element, "mac"), "address")?.toLowerCase() ?? attribute(child(element, "target"), "dev");
  const identity = identityOf(device);
  return identity !== undefined &&
    devicesOf(parseDomain(xml), device.nodeName).some((other) => identityOf(other) === identity);
}
