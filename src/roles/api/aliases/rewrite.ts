/** Turns a request in one of PVC's earlier forms into the present form, before any route sees it. */

import type { Config } from "../../../model/config/config.ts";
import { API_PREFIX } from "../../../protocol/request.ts";
import { cookieOf, isUpgrade } from "../access/browser.ts";
import { headerTokenOf } from "../access/gate.ts";
import { bodyPairs, queryPairs, requestWith } from "../request/wire_params.ts";
import { type Alias, ALIASES, OldCall } from "./table.ts";

const LOGIN_FORM = `<!doctype html>
<html lang="en"><meta charset="utf-8"><title>Log in to PVC</title>
<form method="post"><label>Token <input type="password" name="token" autofocus></label> <button>Log in</button></form>
</html>`;

const PATTERNS = ALIASES.map((alias) => ({
  alias,
  pattern: new RegExp(`^${API_PREFIX}${alias.path.replaceAll(/\{(\w+)\}/g, "(?<$1>[^/]+)")}$`),
}));

/** By method, every URL that an alias or `answerToLogin` could match. */
const OLD_URLS = new Map(
  [...new Set(ALIASES.flatMap(({ methods }) => methods.split(" ")))].map((method) => {
    const paths = ALIASES.filter(({ methods }) => methods.split(" ").includes(method))
      .map(({ path }) => path.replaceAll(/\{\w+\}/g, "[^/]+"));
    return [method, new RegExp(`${API_PREFIX}(?:/auth/login|${paths.join("|")})(?:[?#]|$)`)];
  }),
);

function lacksCredential({ api }: Config, request: Request): boolean {
  return api.authentication.enabled && !headerTokenOf(request) && !cookieOf(request);
}

/** A quick look, which spares most requests `inPresentForm`. */
export function mayBeOld(config: Config, request: Request): boolean {
  return OLD_URLS.get(request.method)?.test(request.url) || lacksCredential(config, request);
}

function apply({ movedTo, renamed = {}, defaults = {}, other }: Alias, values: Record<string, string>, call: OldCall) {
  if (movedTo) call.path = API_PREFIX + movedTo.replaceAll(/\{(\w+)\}/g, (_, key) => values[key] ?? "");
  for (const [old, present] of Object.entries(renamed)) call.rename(old, present);
  for (const [name, value] of Object.entries(defaults)) if (!call.has(name)) call.set(name, value);
  other?.change(call);
}

/** The present paths redirect while authentication is off, and have no form. */
function answerToLogin({ api }: Config, method: string, path: string): Response | undefined {
  if (!["GET", "POST"].includes(method) || !/^\/api\/v1\/auth\/log(in|out)$/.test(path)) return undefined;
  if (!api.authentication.enabled) return Response.json({ message: "Authentication is off." });
  if (method !== "GET" || !path.endsWith("login")) return undefined;
  const policy = "default-src 'none'; form-action 'self'; frame-ancestors 'none'";
  return new Response(LOGIN_FORM, { headers: { "Content-Type": "text/html", "Content-Security-Policy": policy } });
}

/** Resolves to the same request if nothing in it is old, and to a response if no route is needed. */
export async function inPresentForm(config: Config, request: Request): Promise<Request | Response> {
  const { method, signal } = request;
  const url = new URL(request.url);
  const answer = answerToLogin(config, method, url.pathname);
  if (answer || isUpgrade(request)) return answer ?? request;

  const match = PATTERNS.find(({ alias, pattern }) =>
    alias.methods.split(" ").includes(method) && pattern.test(url.pathname)
  );
  const seeksToken = lacksCredential(config, request) && !/^\/api\/v1(\/auth)?\/login$/.test(url.pathname);
  if (!match && !seeksToken) return request;

  const call = new OldCall(method, url.pathname, queryPairs(request));
  const tokenSoFar = (): string | undefined => request.headers.get("X-Authentication") ?? call.get("token");
  // Any other body may be an upload.
  const isForm = /^application\/x-www-form-urlencoded\b/i.test(request.headers.get("Content-Type") ?? "");
  const readsBody = match !== undefined || (isForm && tokenSoFar() === undefined);
  if (readsBody) call.pairs = [...call.pairs, ...await bodyPairs(request)];

  const headers = new Headers(request.headers);
  const token = seeksToken && tokenSoFar();
  if (token && /^[ -~]+$/.test(token)) headers.set("X-Api-Key", token);
  if (!readsBody) return token ? new Request(url, { method, headers, signal, body: request.body }) : request;
  if (match) apply(match.alias, match.pattern.exec(url.pathname)?.groups ?? {}, call);
  return requestWith(call.pairs, new URL(url.origin + call.path), { method: call.method, headers, signal });
}
