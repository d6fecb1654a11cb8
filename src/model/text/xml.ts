/** XML as a tree. Whatever an edit does not touch, comments and foreign namespaces included, is written back. */

import { type Document, DOMParser, type Element, XMLSerializer } from "@xmldom/xmldom";
import { Refusal } from "../refusal.ts";
import { cleanText } from "./decode.ts";

export type { Element };

const MAX_XML_CHARACTERS = 256 * 1024;
const MAX_DEPTH = 64;

function depthOf(root: Element): number {
  let depth = 0;
  for (let level = [root]; level.length > 0; level = level.flatMap((element) => childElements(element))) depth++;
  return depth;
}

/** Returns the root element. `what` names the document in errors. */
export function parseXml(text: string, what: string, maxCharacters = MAX_XML_CHARACTERS): Element {
  const refuse = (problem: string): Refusal => new Refusal("invalid", `${what} ${problem}`);
  if (text.length > maxCharacters) throw refuse(`is larger than ${maxCharacters / 1024} KiB. Shorten it.`);
  // The text is decoded already, so an encoding that it declares would mislead the next reader. Blanks keep the lines.
  const source = cleanText(text).replace(/^\s*<\?xml\s[^>]*\?>/, (declaration) => declaration.replace(/[^\n]/g, ""));
  if (source.trim() === "") throw refuse("is empty. Check the file.");
  let problem: string | undefined;
  let document: Document | undefined;
  try {
    document = new DOMParser({
      normalizeLineEndings: (same) => same,
      onError(_level, message, context) {
        if (message.startsWith("Unicode replacement character")) return;
        const line = context?.locator?.lineNumber;
        problem ??= `${line ? `near line ${line}: ` : ""}${message.split("\n")[0]}`;
      },
    }).parseFromString(source, "text/xml");
  } catch { /* onError has the cause. */ }
  if (/[^\t\n\x20-\u{10FFFF}]/u.test(source)) problem ??= "it holds a control character";
  const root = document?.documentElement;
  if (problem || !root) {
    throw refuse(`is not well-formed (${problem ?? "it has no element"}). Correct it and try again.`);
  }
  if (document?.doctype) throw refuse("has a DOCTYPE, which is not allowed. Remove it.");
  if (depthOf(root) > MAX_DEPTH) throw refuse(`is nested more than ${MAX_DEPTH} deep.`);
  return root;
}

/** The whole document that `root` belongs to. */
export function serializeXml(root: Element): string {
  return new XMLSerializer().serializeToString(root.ownerDocument ?? root).trim();
}

export function childElements(parent: Element | undefined, name?: string): Element[] {
  const found: Element[] = [];
  for (let node = parent?.firstChild; node; node = node.nextSibling) {
    if (node.nodeType === node.ELEMENT_NODE && (name === undefined || node.nodeName === name)) {
      found.push(node as Element);
    }
  }
  return found;
}

/** The first element down a path of names. */
export function child(parent: Element | undefined, ...path: string[]): Element | undefined {
  return path.reduce((element, name) => childElements(element, name)[0], parent);
}

export function attribute(element: Element | undefined, name: string): string | undefined {
  return element?.getAttribute(name) ?? undefined;
}

export function textOf(element: Element | undefined): string | undefined {
  return element?.textContent?.trim();
}

/** Adds an element at the end of `parent`, or after one of its children, indented as its neighbour is. */
export function addChild(
  parent: Element,
  name: string,
  attributes: Record<string, string> = {},
  after?: Element,
  namespace?: string,
): Element {
  const document = parent.ownerDocument as Document;
  const element = namespace === undefined ? document.createElement(name) : document.createElementNS(namespace, name);
  if (namespace && element.prefix && parent.namespaceURI !== namespace) {
    element.setAttributeNS("http://www.w3.org/2000/xmlns/", `xmlns:${element.prefix}`, namespace);
  }
  for (const [key, value] of Object.entries(attributes)) element.setAttribute(key, value);
  const neighbour = after ?? childElements(parent).at(-1);
  parent.insertBefore(element, neighbour?.nextSibling ?? null);
  const indent = neighbour?.previousSibling;
  if (indent && indent.nodeType === indent.TEXT_NODE && indent.nodeValue?.trim() === "") {
    parent.insertBefore(indent.cloneNode(false), element);
  }
  return element;
}

export function ensureChild(parent: Element, name: string): Element {
  return child(parent, name) ?? addChild(parent, name);
}

/** Removes an element, and its indent with it. */
export function takeOut(element: Element): void {
  const indent = element.previousSibling;
  if (indent?.nodeType === element.TEXT_NODE && indent.nodeValue?.trim() === "") {
    element.parentNode?.removeChild(indent);
  }
  element.parentNode?.removeChild(element);
}
