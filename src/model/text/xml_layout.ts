/** Writes XML on one line, or indented. Both change only the white space between elements, and the kind of quotes. */

import type { Node } from "@xmldom/xmldom";
import type { Element } from "./xml.ts";

const ENTITIES: Record<string, string> = { "&": "&amp;", "<": "&lt;", ">": "&gt;", '"': "&quot;", "'": "&apos;" };

/** `indent` is undefined on one line, and inside an element whose white space may mean something. */
interface Place {
  oneLine: boolean;
  indent: string | undefined;
  /** Inside `<metadata>` or another namespace, where libvirt's own rules for white space do not hold. */
  isForeign: boolean;
  keepsSpace: boolean;
}

function escape(text: string, special: RegExp): string {
  return text.replaceAll(special, (character) => ENTITIES[character] ?? `&#${character.charCodeAt(0)};`);
}

function isText(node: Node): boolean {
  return node.nodeType === node.TEXT_NODE || node.nodeType === node.CDATA_SECTION_NODE;
}

function isLayout(node: Node, isForeign: boolean): boolean {
  const text = node.nodeValue ?? "";
  return node.nodeType === node.TEXT_NODE && /^[ \t\n]*$/.test(text) && (!isForeign || text.includes("\n"));
}

function writeElement(element: Element, outer: Place): string {
  const attributes = Array.from(
    element.attributes,
    ({ name, value }) => ` ${name}='${escape(value, /[&<>"'\t\n\r]/g)}'`,
  );
  const opening = `<${element.nodeName}${attributes.join("")}`;
  const children = Array.from(element.childNodes);
  if (children.length === 0) return `${opening}/>`;
  const isForeign = outer.isForeign || element.nodeName === "metadata" || element.namespaceURI !== null;
  const keepsSpace = outer.keepsSpace || element.getAttribute("xml:space") === "preserve" ||
    !children.some((node) => node.nodeType === node.ELEMENT_NODE) ||
    children.some((node) => isText(node) && !isLayout(node, isForeign));
  const indent = keepsSpace || outer.indent === undefined ? undefined : `${outer.indent}  `;
  const inner = children.filter((node) => keepsSpace || !isText(node))
    .map((node) => (indent ?? "") + write(node, { ...outer, indent, isForeign, keepsSpace }));
  return `${opening}>${inner.join("")}${indent === undefined ? "" : outer.indent}</${element.nodeName}>`;
}

/** Nothing can be escaped in a comment, a CDATA section or an instruction, so those keep their lines and quotes. */
function write(node: Node, place: Place): string {
  const text = node.nodeValue ?? "";
  switch (node.nodeType) {
    case node.ELEMENT_NODE:
      return writeElement(node as Element, place);
    case node.COMMENT_NODE:
      return `<!--${text}-->`;
    case node.CDATA_SECTION_NODE:
      return `<![CDATA[${text}]]>`;
    case node.PROCESSING_INSTRUCTION_NODE:
      return `<?${node.nodeName} ${text}?>`;
    default:
      return escape(text, place.oneLine ? /[&<>"\n\r]/g : /[&<>\r]/g);
  }
}

function writeDocument(root: Element, oneLine: boolean): string {
  const indent = oneLine ? undefined : "\n";
  return Array.from<Node>(root.ownerDocument?.childNodes ?? [root]).filter((node) => !isText(node))
    .map((node) => write(node, { oneLine, indent, isForeign: false, keepsSpace: false })).join(indent ?? "");
}

/** One line with single quotes, as PVC's API gives it. */
export function compactXml(root: Element): string {
  return writeDocument(root, true);
}

export function indentedXml(root: Element): string {
  return `${writeDocument(root, false)}\n`;
}
