/** Chooses the API to talk to. */

import { CONFIG_PATH, configPath, OLDER_NAMES } from "../../host/config_path.ts";
import { Refusal } from "../../model/refusal.ts";
import { decodeText } from "../../model/text/decode.ts";
import { isTrue } from "../../model/values/on_off.ts";
import { fileProblem, readTextAt } from "../files.ts";
import type { Terminal } from "../terminal.ts";
import { noSuchConnection, readConnections, type RemoteConnection, type StoredConnection } from "./connection_store.ts";

export interface Endpoint {
  /** Of the stored connection, if it is one. */
  name?: string;
  /** Ends in `/api/v1`. */
  url: string;
  apiKey?: string;
  /** Where the key comes from, if that is neither a connection nor PVC_API_KEY. */
  keyVariable?: string;
  caPem?: string;
  verifiesTls: boolean;
}

export const DEFAULT_PORT = 7370;

interface ApiSection {
  listen?: { address?: string; port?: number };
  ssl?: { enabled?: boolean };
  authentication?: { enabled?: boolean };
  token?: { token?: string }[];
}

interface OlderApiSection extends ApiSection {
  listen_address?: string;
  listen_port?: string | number;
  authentication?: { enabled?: boolean; tokens?: ApiSection["token"] };
}

function apiSectionOf({ api = {}, pvc }: { api?: ApiSection; pvc?: { api?: OlderApiSection } }): ApiSection {
  if (!pvc?.api) return api ?? {};
  const { listen_address: address, listen_port: port = DEFAULT_PORT, authentication, ssl } = pvc.api;
  return { listen: { address, port: Number(port) }, ssl, authentication, token: authentication?.tokens };
}

/** It reads only the keys that it needs, so that a mistake elsewhere in the file does not lock the admin out. */
async function fromConfigFile(path: string): Promise<RemoteConnection> {
  const bytes = await Deno.readFile(path).catch((error) => {
    if (!(error instanceof Deno.errors.NotFound)) throw fileProblem("read", path, error);
    const advice = `Name one with -c ("pvc connection add" stores it), or set PVC_URL and PVC_API_KEY.`;
    throw new Refusal("missing", `No cluster is chosen, and this host is not a node: it has no ${path}. ${advice}`);
  });
  // Once bundled, a CommonJS package that is loaded on demand has only its default export.
  const document = (await import("yaml")).default.parseDocument(decodeText(bytes, path), { merge: true });
  const [mistake] = document.errors;
  if (mistake) throw new Refusal("invalid", `${path}, line ${mistake.linePos?.[0].line}: this is not valid YAML.`);
  const { listen, ssl, authentication, token } = apiSectionOf(document.toJS() ?? {});
  const address = listen?.address ?? "0.0.0.0";
  return {
    description: path,
    host: address === "0.0.0.0" ? "127.0.0.1" : address === "::" ? "::1" : address,
    port: listen?.port ?? DEFAULT_PORT,
    scheme: ssl?.enabled ? "https" : "http",
    api_key: authentication?.enabled ? token?.[0]?.token : null,
  };
}

export function resolveConnection({ env }: Terminal, stored: StoredConnection): Promise<RemoteConnection> {
  if (!("cfgfile" in stored)) return Promise.resolve(stored);
  const isOwn = stored.cfgfile === CONFIG_PATH;
  return fromConfigFile(isOwn ? configPath(env("PVC_CONFIG_FILE"), OLDER_NAMES.api) : stored.cfgfile);
}

export async function readCaFile(path: string): Promise<string> {
  const text = await readTextAt(path);
  const certificates = text.match(/-----BEGIN CERTIFICATE-----[^-]+-----END CERTIFICATE-----/g);
  if (certificates) return `${certificates.join("\n")}\n`;
  throw new Refusal("invalid", `${path} holds no certificate in PEM form. Give the cluster's ca.pem.`);
}

export async function trustOf(
  { env }: Terminal,
  storedCaPem?: string,
): Promise<Pick<Endpoint, "caPem" | "verifiesTls">> {
  const caFile = env("PVC_CA_FILE");
  return {
    caPem: storedCaPem ?? (caFile && await readCaFile(caFile)),
    verifiesTls: isTrue(env("PVC_CLIENT_VERIFY_SSL") ?? "True"),
  };
}

export function urlOf({ scheme, host, port }: RemoteConnection): string {
  return `${scheme}://${host.includes(":") && !host.startsWith("[") ? `[${host}]` : host}:${port}/api/v1`;
}

/** From an address with or without `/api/v1`. Undefined if it is not one. */
export function apiUrlFrom(text: string): string | undefined {
  const isAddress = /^https?:\/\/[^?#@]+$/i.test(text) && URL.canParse(text);
  return isAddress ? text.replace(/(\/api\/v1)?\/*$/, "/api/v1") : undefined;
}

export async function endpointOf(terminal: Terminal, name: string, stored: StoredConnection): Promise<Endpoint> {
  const connection = await resolveConnection(terminal, stored);
  const trust = "cfgfile" in stored && name === "local"
    ? { verifiesTls: false }
    : await trustOf(terminal, connection.ca_certificate);
  return { name, url: urlOf(connection), apiKey: connection.api_key ?? undefined, ...trust };
}

export async function chooseEndpoint(terminal: Terminal, named: string | undefined): Promise<Endpoint> {
  const { env } = terminal;
  const address = env("PVC_URL");
  if (named === undefined && address !== undefined) {
    if (env("PVC_CONNECTION")) {
      throw new Refusal("invalid", "PVC_URL and PVC_CONNECTION both name a cluster. Unset one, or choose with -c.");
    }
    const url = apiUrlFrom(address);
    if (!url) {
      throw new Refusal("invalid", "PVC_URL is not an API's address. Give one such as https://10.0.0.250:7370/api/v1.");
    }
    return { url, apiKey: env("PVC_API_KEY"), ...await trustOf(terminal) };
  }
  const name = named ?? env("PVC_CONNECTION") ?? "local";
  const stored = (await readConnections(terminal)).get(name);
  if (!stored) throw noSuchConnection(name);
  return await endpointOf(terminal, name, stored);
}
