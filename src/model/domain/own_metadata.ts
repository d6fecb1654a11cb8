/** What we keep in a domain's `<metadata>`. libvirt carries it along, and so do snapshots, backups and mirrors. */

import { addChild, child, childElements, type Element } from "../text/xml.ts";

const NAMESPACE = "urn:pvc:vm";

function ownElement(root: Element): Element | undefined {
  return childElements(root, "metadata").flatMap((metadata) => childElements(metadata))
    .find(({ namespaceURI }) => namespaceURI === NAMESPACE);
}

/** Whatever prefix the XML gives them. */
export function ownEntries(root: Element, name?: string): Element[] {
  return childElements(ownElement(root)).filter(({ localName }) => name === undefined || localName === name);
}

export function addOwnEntry(root: Element, name: string, attributes: Record<string, string>): void {
  const metadata = child(root, "metadata") ?? addChild(root, "metadata", {}, child(root, "uuid"));
  const own = ownElement(root) ?? addChild(metadata, "pvc:vm", {}, undefined, NAMESPACE);
  addChild(own, own.prefix ? `${own.prefix}:${name}` : name, attributes, undefined, NAMESPACE);
}
