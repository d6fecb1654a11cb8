/** The audit entry of one request. It follows from the route's declaration, so a handler does nothing for it. */

import { z } from "@hono/zod-openapi";
import { ANONYMOUS } from "../../../cluster/access/tokens.ts";
import type { Cluster } from "../../../cluster/cluster.ts";
import { randomHex } from "../../../host/random.ts";
import type { AuditEntry } from "../../../model/records/audit.ts";
import { messageOf } from "../../../model/refusal.ts";
import { auditId } from "../../../store/audit_trail.ts";
import { isUpgrade } from "../access/browser.ts";
import { BadCredential } from "../access/gate.ts";
import { HIDDEN, mayBeSecret, scrubbed } from "../access/secrecy.ts";
import type { Route } from "../request/route.ts";
import type { AuditWriter } from "./writer.ts";

/** A request that takes longer is recorded before its end too, in case this process does not live to see that. */
const PENDING_AFTER_MS = 500;

/** Text is recorded only from parameters that name or size something. Any other could hold a secret. */
const NAMING_PARAM =
  /(^|_)(name|node|vm|domain|pool|volume|snapshot|vni|network|profile|image|template|tags?|limit|size|device|path|state|option|expires|address)$/;

function isChoice(schema: z.core.$ZodType | undefined): boolean {
  const isWrapped = schema instanceof z.ZodOptional || schema instanceof z.ZodDefault;
  return isWrapped ? isChoice(schema.unwrap()) : schema instanceof z.ZodEnum;
}

export interface AuditedRequest {
  route: Route;
  request: Request;
  path: Record<string, string>;
  address: string;
}

export class RequestAudit {
  caller = ANONYMOUS;
  readonly #cluster: Cluster;
  readonly #writer: AuditWriter;
  readonly #of: AuditedRequest;
  readonly #atMs: number;
  readonly #isAudited: boolean;
  #id: string | undefined;
  #params: Record<string, unknown> = {};
  #cancelTimer = (): void => {};

  constructor(cluster: Cluster, writer: AuditWriter, of: AuditedRequest) {
    const { route, request } = this.#of = of;
    this.#cluster = cluster;
    this.#writer = writer;
    this.#atMs = cluster.clock.wallMs();
    this.#isAudited = route.audited ?? (route.method !== "get" || route.role === "admin" || isUpgrade(request));
  }

  /** The handler is about to run. */
  begin(params: Record<string, unknown>): void {
    this.#params = params;
    if (!this.#isAudited || this.#of.route.role === "public") return;
    this.#cancelTimer = this.#cluster.clock.after(PENDING_AFTER_MS, () => this.#add("pending", ""));
  }

  succeeded(reply: unknown): void {
    this.#cancelTimer();
    if (!this.#isAudited || (this.#of.route.role === "public" && this.caller === ANONYMOUS)) return;
    const { message = "", task_id } = reply instanceof Response ? {} : Object(reply);
    if (reply instanceof Response && reply.status >= 400) this.#add("failed", `Status ${reply.status}`);
    else if (task_id) this.#add("accepted", `Task ${task_id}`);
    else this.#add("done", String(message));
  }

  failed(error: unknown, status: number): void {
    this.#cancelTimer();
    const isLetIn = this.caller !== ANONYMOUS || !this.#cluster.config.api.authentication.enabled;
    const message = status !== 500 ? messageOf(error) : "An error of the API's own";
    if (status === 403 || error instanceof BadCredential) this.#add("denied", message);
    else if (this.#isAudited && isLetIn) this.#add("failed", message);
  }

  #add(result: AuditEntry["result"], message: string): void {
    const { config, random } = this.#cluster;
    const { route, path, address } = this.#of;
    const given = Object.entries(this.#params).filter(([, value]) => value !== undefined && value !== false);
    const secrets = given.filter(([name]) => mayBeSecret(name)).flatMap(([, value]) => [value].flat().map(String));
    const clean = (text: string): string => scrubbed(text, config, secrets);
    const params = Object.fromEntries(given.map(([name, value]) => {
      const isPlain = ["number", "boolean"].includes(typeof value) || isChoice(route.params?.[name]) ||
        (NAMING_PARAM.test(name) && !mayBeSecret(name));
      return [name, isPlain ? clean(String(value)) : HIDDEN];
    }));
    this.#writer.add({
      id: this.#id ??= auditId(this.#atMs, randomHex(random, 4)),
      atMs: this.#atMs,
      caller: this.caller,
      source: address,
      action: `${route.method.toUpperCase()} ${route.path}`,
      target: clean(Object.values(path).join("/")) || (params.name ?? ""),
      params,
      result,
      message: clean(message),
    });
  }
}
