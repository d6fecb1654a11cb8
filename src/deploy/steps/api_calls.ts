/** Calls the cluster's API from a coordinator, since the admin's machine may reach the hosts by SSH alone. */

import { Client } from "../../protocol/client.ts";
import { ApiRefusal, NoReply } from "../../protocol/refusals.ts";
import type { NodeReply } from "../../protocol/replies/node.ts";
import { API_PREFIX } from "../../protocol/request.ts";
import type { Deployment, Host, Member, Setup } from "../plan/member.ts";
import { pvcConfig, TLS_PATHS } from "../services/pvc_config.ts";

export type NodeState = Pick<
  NodeReply,
  "name" | "daemon_state" | "coordinator_state" | "domain_state" | "domains_count"
>;

/** Where the API is, as seen from outside the cluster or from a coordinator itself. */
export function apiUrl(setup: Setup, member: Member, from: "outside" | "itself"): string {
  const { listen: { address, port }, ssl } = pvcConfig(setup, member).config.api;
  const anywhere = from === "itself" ? "127.0.0.1" : setup.file.networks.upstream.floating_address;
  return `${ssl.enabled ? "https" : "http"}://${address === "0.0.0.0" ? anywhere : address}:${port}${API_PREFIX}`;
}

export function apiToken(setup: Setup, member: Member): string {
  return pvcConfig(setup, member).config.api.token[0]?.token ?? "";
}

/** A flush waits for every migration, and a large guest takes long. */
const LONGEST_CHANGE_SECONDS = 6 * 3600;

/** The API as `host` itself reaches it, by curl. */
export function apiOn(setup: Setup, host: Host): Client {
  const server = `the API on ${host.name}`;
  return new Client({
    // The standard input carries the token, so it cannot carry a body too.
    inQuery: true,
    async send({ method, target }) {
      const seconds = method === "GET" ? 15 : LONGEST_CHANGE_SECONDS;
      const { code, stdout, stderr } = await host.remote.attempt([
        ...["curl", "--silent", "--show-error", "--noproxy", "*", "--max-time", String(seconds)],
        ...["--write-out", "%{http_code}", "--cacert", TLS_PATHS.authority, "--header", "@-"],
        ...["--request", method, apiUrl(setup, host, "itself") + target],
      ], { input: `X-Api-Key: ${apiToken(setup, host)}\n`, timeoutMs: (seconds + 60) * 1000 });
      if (code !== 0) throw new NoReply(`${server} does not answer: ${stderr.trim()}`, method !== "GET");
      return { status: Number(stdout.slice(-3)), text: stdout.slice(0, -3), server };
    },
  });
}

export function apiOf(deployment: Deployment): Client {
  return apiOn(deployment, deployment.first);
}

/** For a wait: what the API has said, or that it has not answered. Any other error, such as SSH's, ends the wait. */
export function obstacleIn(error: unknown): string {
  if (error instanceof ApiRefusal) return `the API says: ${error.message}`;
  if (error instanceof NoReply) return error.message;
  throw error;
}
