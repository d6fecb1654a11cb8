/** Collects a request's parameters as text: from the query, and from a form or JSON body, whatever the method. */

import { Buffer, isUtf8 } from "node:buffer";
import { Refusal } from "../../../model/refusal.ts";
import { decodeText } from "../../../model/text/decode.ts";
import { jsonIn } from "../../../protocol/refusals.ts";
import { excessIn } from "./json_shape.ts";

/** The largest domain XML fits, even with every character escaped. */
export const MAX_BODY_BYTES = 4 * 1024 * 1024;
export const MAX_PARAMETERS = 2000;
/** Of all parts of a multipart form together. */
const MAX_PART_HEADER_BYTES = 256 * 1024;

/** `isBare` is for a name with no `=` after it. */
export type Pair = [name: string, value: string, isBare?: boolean];

const GIVEN_PAIRS = new WeakMap<Request, Pair[]>();

/** Scripts send files as they were saved. What is UTF-8 is taken as that: a client may have decoded it already. */
function textOf(bytes: Uint8Array, source: string): string {
  const isPlain = isUtf8(bytes) && !bytes.includes(0);
  return isPlain ? new TextDecoder().decode(bytes) : decodeText(bytes, source);
}

const quoted = (name: string): string => `"${name.slice(0, 80)}"`;

function tooMany(): Refusal {
  return new Refusal("invalid", `The request has more than ${MAX_PARAMETERS} parameters. Send fewer.`);
}

const HEX_VALUES = Array.from({ length: 256 }, (_, code) => parseInt(String.fromCharCode(code), 16));

/** Each character of `encoded` stands for a byte. */
function bytesOf(encoded: string): Buffer {
  const bytes = Buffer.from(encoded, "latin1");
  const hexAt = (index: number): number => HEX_VALUES[bytes[index] ?? 0] ?? NaN;
  let length = 0;
  for (let index = 0; index < bytes.length; index++) {
    const byte = bytes[index] ?? 0;
    const escaped = byte === 0x25 ? hexAt(index + 1) * 16 + hexAt(index + 2) : NaN;
    if (escaped >= 0) index += 2;
    bytes[length++] = escaped >= 0 ? escaped : byte === 0x2b ? 0x20 : byte;
  }
  return bytes.subarray(0, length);
}

/** `URLSearchParams` would silently replace whatever is not UTF-8. */
function formPairs(encoded: string): Pair[] {
  const parts = encoded.split("&", MAX_PARAMETERS + 1);
  if (parts.length > MAX_PARAMETERS) throw tooMany();
  return parts.filter(Boolean).map((part) => {
    const [encodedName = ""] = part.split("=", 1);
    const name = bytesOf(encodedName).toString();
    return [
      name,
      textOf(bytesOf(part.slice(encodedName.length + 1)), `The parameter ${quoted(name)}`),
      encodedName === part,
    ];
  });
}

function nested(what: string): Refusal {
  return new Refusal("invalid", `${what} is nested. Give text, a number, or a list of them.`);
}

function jsonPairs(bytes: Uint8Array): Pair[] {
  const text = textOf(bytes, "The request's body");
  // An object, and lists in it.
  const excess = excessIn(text, 2, MAX_PARAMETERS);
  if (excess) throw excess === "depth" ? nested("A value in the request's body") : tooMany();
  const body = jsonIn(text);
  if (typeof body !== "object" || body === null || Array.isArray(body)) {
    throw new Refusal("invalid", "The request's body is not a JSON object. Send one, or send a form.");
  }
  return Object.entries(body).flatMap(([name, value]) => {
    // An empty list clears a setting, as an empty value does in a form.
    const values: unknown[] = !Array.isArray(value) ? [value] : value.length > 0 ? value : [""];
    return values.filter((one) => one !== null).map((one): Pair => {
      if (typeof one !== "object") return [name, String(one)];
      throw nested(`${quoted(name)} in the request's body`);
    });
  });
}

/** The boundary that a multipart body's type names. */
export function boundaryIn(type: string): string | undefined {
  const [, inQuotes, bare] = /^multipart\/form-data\b.*?\bboundary=(?:"([^"]{1,200})"|([^\s;"]{1,200}))/i.exec(type) ??
    [];
  return inQuotes ?? bare;
}

/** Parts and their headers cost far more to parse than to find. */
function checkParts(bytes: Buffer, boundary: string): void {
  // Besides the parts, there is what comes before the first boundary and after the last.
  const pieces = bytes.toString("latin1").split(`--${boundary}`, MAX_PARAMETERS + 3);
  if (pieces.length > MAX_PARAMETERS + 2) throw tooMany();
  const headerBytes = pieces.filter((piece) => /^[ \t]*\r\n/.test(piece))
    .reduce((sum, part) => sum + (part.indexOf("\r\n\r\n") + 1 || part.length), 0);
  if (headerBytes <= MAX_PART_HEADER_BYTES) return;
  throw new Refusal("invalid", `The headers of the form's parts are longer than ${MAX_PART_HEADER_BYTES / 1024} KiB.`);
}

async function multipartPairs(bytes: Buffer<ArrayBuffer>, type: string): Promise<Pair[]> {
  const invalid = (): Refusal => new Refusal("invalid", "The request's body is not a valid multipart form.");
  const boundary = boundaryIn(type);
  if (boundary === undefined) throw invalid();
  checkParts(bytes, boundary);
  const headers = { "Content-Type": `multipart/form-data; boundary="${boundary}"` };
  const form = await new Response(bytes, { headers }).formData().catch(() => Promise.reject(invalid()));
  return Promise.all(Array.from(form, async ([name, value]): Promise<Pair> => {
    return [name, typeof value === "string" ? value : textOf(await value.bytes(), `The parameter ${quoted(name)}`)];
  }));
}

async function readBody(request: Request, maxBytes: number): Promise<Buffer<ArrayBuffer>> {
  const checkSize = (byteCount: number): void => {
    if (byteCount <= maxBytes) return;
    throw new Refusal("invalid", `The request is larger than ${maxBytes / 2 ** 20} MiB. Send less.`, {
      code: "too-large",
    });
  };
  checkSize(Number(request.headers.get("Content-Length") ?? 0));
  const chunks: Uint8Array[] = [];
  let byteCount = 0;
  for await (const chunk of request.body ?? []) {
    checkSize(byteCount += chunk.length);
    chunks.push(chunk);
  }
  return Buffer.concat(chunks);
}

export function queryPairs({ url }: Request): Pair[] {
  return url.includes("?") ? formPairs(new URL(url).search.slice(1)) : [];
}

export function hasBody(request: Request): boolean {
  return request.body !== null || GIVEN_PAIRS.has(request);
}

/** A request whose parameters have been read already. They count as its body's. */
export function requestWith(pairs: Pair[], url: URL, init: RequestInit): Request {
  const request = new Request(url, init);
  GIVEN_PAIRS.set(request, pairs);
  return request;
}

export async function bodyPairs(request: Request, maxBytes = MAX_BODY_BYTES): Promise<Pair[]> {
  const given = GIVEN_PAIRS.get(request);
  if (given) return given;
  const bytes = await readBody(request, maxBytes);
  if (bytes.length === 0) return [];
  const type = request.headers.get("Content-Type") ?? "";
  let pairs: Pair[];
  // curl calls whatever it is given a form, and no parameter's name starts with a brace.
  if (/^application\/(\S+\+)?json\b/i.test(type) || /^\s*\{/.test(bytes.toString("latin1", 0, 64))) {
    pairs = jsonPairs(bytes);
  } else if (/^multipart\/form-data\b/i.test(type)) pairs = await multipartPairs(bytes, type);
  else if (/^(application\/x-www-form-urlencoded\b|$)/i.test(type)) pairs = formPairs(bytes.toString("latin1"));
  else {throw new Refusal(
      "invalid",
      `A body of type ${type.slice(0, 80)} cannot be read. Send the parameters as a form or as JSON.`,
    );}
  if (pairs.length > MAX_PARAMETERS) throw tooMany();
  return pairs;
}
