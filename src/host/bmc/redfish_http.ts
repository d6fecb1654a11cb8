/**
 * Requests to a Redfish service. They go through curl, because BMCs often have ciphers and certificates (self-signed,
 * version 1, no alternative names) that OpenSSL accepts and Deno's TLS library does not.
 */

import type { BmcAccess } from "../../model/config/bmc_access.ts";
import { tryProgram } from "../program.ts";

export type RedfishAccess = Extract<BmcAccess, { driver: "redfish" }>;

export interface RedfishRequest {
  method: "GET" | "POST" | "DELETE";
  /** A path, or a URL of which only the path counts: credentials go to the configured BMC and nowhere else. */
  path: string;
  headers: Record<string, string>;
  body?: unknown;
}

export interface RedfishReply {
  status: number;
  /** By lower-case name. */
  headers: Record<string, string[] | undefined>;
  /** Undefined if it is not JSON. */
  body: unknown;
}

const CONNECT_SECONDS = 3;
const REQUEST_SECONDS = 8;
const CURL_BAD_CERTIFICATE = 60;

const quoted = (value: string): string =>
  `"${value.replaceAll(/["\\]/g, "\\$&").replaceAll("\n", "\\n").replaceAll("\r", "\\r")}"`;

function jsonOf(text: string): unknown {
  try {
    return JSON.parse(text);
  } catch {
    return undefined;
  }
}

async function sendOnce(access: RedfishAccess, { method, path, headers, body }: RedfishRequest): Promise<RedfishReply> {
  const { origin } = new URL(access.url);
  const { pathname, search } = new URL(path, origin);
  const allHeaders = { ...headers, "Accept": "application/json", "OData-Version": "4.0" };
  // On standard input, so that no secret is on a command line.
  const settings = [
    `url = ${quoted(origin + pathname + search)}`,
    `request = ${method}`,
    ...Object.entries(allHeaders).map(([name, value]) => `header = ${quoted(`${name}: ${value}`)}`),
    ...body === undefined
      ? []
      : ['header = "Content-Type: application/json"', `data-raw = ${quoted(JSON.stringify(body))}`],
    ...!access.verifyTls ? ["insecure"] : access.caFile ? [`cacert = ${quoted(access.caFile)}`] : [],
    `connect-timeout = ${CONNECT_SECONDS}`,
    `max-time = ${REQUEST_SECONDS}`,
    'write-out = "%{stderr}%{response_code} %{header_json}"',
  ];
  const args = ["--disable", "--silent", "--show-error", "--globoff", "--noproxy", "*", "--config", "-"];
  const { code, stdout, stderr } = await tryProgram("curl", args, { input: settings.join("\n") + "\n" });
  if (code !== 0) {
    const hint = code === CURL_BAD_CERTIFICATE ? ". Under fencing.redfish, give ca_file or verify_tls: false" : "";
    throw new Error(stderr.split("\n")[0]?.replace(/^curl: \(\d+\) /, "") + hint);
  }
  const replyHeaders = jsonOf(stderr.slice(4)) as RedfishReply["headers"] | undefined;
  return { status: parseInt(stderr), headers: replyHeaders ?? {}, body: jsonOf(stdout) };
}

/** Follows one redirect, which is how many BMCs add a final slash. */
export async function sendRedfish(access: RedfishAccess, request: RedfishRequest): Promise<RedfishReply> {
  const reply = await sendOnce(access, request);
  const path = reply.headers.location?.[0];
  return [301, 302, 307, 308].includes(reply.status) && path ? sendOnce(access, { ...request, path }) : reply;
}
