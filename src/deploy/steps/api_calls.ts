/** Calls the cluster's API from a coordinator, since the admin's machine may reach the hosts by SSH alone. */

import { Refusal } from "../../model/refusal.ts";
import type { Deployment, Host, Member, Setup } from "../plan/member.ts";
import { pvcConfig, TLS_PATHS } from "../services/pvc_config.ts";

export interface NodeState {
  name: string;
  daemon_state: string;
  coordinator_state: string;
  domain_state: string;
  domains_count: number;
}

/** Where the API is, as seen from outside the cluster or from a coordinator itself. */
export function apiUrl(setup: Setup, member: Member, from: "outside" | "itself"): string {
  const { listen: { address, port }, ssl } = pvcConfig(setup, member).config.api;
  const anywhere = from === "itself" ? "127.0.0.1" : setup.file.networks.upstream.floating_address;
  return `${ssl.enabled ? "https" : "http"}://${address === "0.0.0.0" ? anywhere : address}:${port}/api/v1`;
}

export function apiToken(setup: Setup, member: Member): string {
  return pvcConfig(setup, member).config.api.token[0]?.token ?? "";
}

/** A flush waits for every migration, and a large guest takes long. */
const LONGEST_CHANGE_SECONDS = 6 * 3600;

/** The status is 0 if there was no answer, and `text` then says why. */
export async function callApi(
  setup: Setup,
  host: Host,
  method: string,
  path: string,
): Promise<{ status: number; text: string }> {
  const seconds = method === "GET" ? 15 : LONGEST_CHANGE_SECONDS;
  const { code, stdout, stderr } = await host.remote.attempt([
    ...["curl", "--silent", "--show-error", "--noproxy", "*", "--max-time", String(seconds)],
    ...["--write-out", "%{http_code}", "--cacert", TLS_PATHS.authority, "--header", "@-"],
    ...["--request", method, apiUrl(setup, host, "itself") + path],
  ], { input: `X-Api-Key: ${apiToken(setup, host)}\n`, timeoutMs: (seconds + 60) * 1000 });
  return code === 0 ? { status: Number(stdout.slice(-3)), text: stdout.slice(0, -3) } : { status: 0, text: stderr };
}

function refusalOf({ name }: Host, { status, text }: { status: number; text: string }): Refusal {
  if (status === 0) return new Refusal("unavailable", `the API on ${name} does not answer: ${text.trim()}`);
  return new Refusal("failed", text.startsWith("{") ? JSON.parse(text).message : `the API on ${name} says: ${text}`);
}

/** Throws the API's own message. */
export async function askApi<Reply = { message: string }>(
  deployment: Deployment,
  method: string,
  path: string,
): Promise<Reply> {
  const answer = await callApi(deployment, deployment.first, method, path);
  if (answer.status !== 200) throw refusalOf(deployment.first, answer);
  return JSON.parse(answer.text);
}

/** The API answers 404 for an empty list. */
export async function listFromApi<Row>(deployment: Deployment, path: string): Promise<Row[]> {
  const answer = await callApi(deployment, deployment.first, "GET", path);
  if (answer.status === 404) return [];
  if (answer.status !== 200) throw refusalOf(deployment.first, answer);
  return JSON.parse(answer.text);
}
