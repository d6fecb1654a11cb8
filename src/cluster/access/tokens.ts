/** Tokens: those of the config, and those that admins make and revoke. */

import { Buffer } from "node:buffer";
import { hash, timingSafeEqual } from "node:crypto";
import { randomHex } from "../../host/random.ts";
import type { Config } from "../../model/config/config.ts";
import { checkName } from "../../model/values/names.ts";
import type { StoredToken } from "../../model/records/access.ts";
import { THE_CLUSTER } from "../../model/records/audit.ts";
import { Refusal } from "../../model/refusal.ts";
import { SESSIONS, TOKENS } from "../../store/collections.ts";
import type { Cluster } from "../cluster.ts";

/** The caller of a request that shows no token. */
export const ANONYMOUS = "anonymous";
/** The prefix lets scanners, and the audit trail, recognise one that has strayed. */
export const TOKEN_PATTERN = /pvc_[0-9a-f]{64}/g;

const MAX_TOKENS = 1000;

export type KnownToken = Pick<StoredToken, "name" | "digest" | "role" | "expiresAtMs">;

export function digestOf(secret: string): string {
  return hash("sha256", secret, "hex");
}

/** Digests all have one length, so comparing them in constant time tells nothing about a token, nor its length. */
export function isSameDigest(one: string, other: string): boolean {
  return one.length === other.length && timingSafeEqual(Buffer.from(one), Buffer.from(other));
}

export function configTokens({ api }: Config): KnownToken[] {
  return api.token.map(({ description, token, role = "admin" }, index) => ({
    name: description || `token ${index + 1}`,
    digest: digestOf(token),
    role,
    expiresAtMs: null,
  }));
}

export function hasExpired({ expiresAtMs }: Pick<KnownToken, "expiresAtMs">, nowMs: number): boolean {
  return expiresAtMs !== null && expiresAtMs <= nowMs;
}

/** Resolves to the token, which is stored nowhere, and its record. */
export async function createToken(
  { config, store, clock, random }: Cluster,
  wanted: Pick<StoredToken, "name" | "role" | "description" | "createdBy"> & { lifetimeMs?: number },
): Promise<{ token: string; record: StoredToken }> {
  const { name, role, description, createdBy, lifetimeMs } = wanted;
  checkName(name, "token name");
  if ([THE_CLUSTER, ANONYMOUS, ...configTokens(config).map((known) => known.name)].includes(name)) {
    throw new Refusal("invalid", `The name "${name}" stands for another caller in the audit trail. Choose another.`);
  }
  const token = `pvc_${randomHex(random, 32)}`;
  const createdAtMs = clock.wallMs();
  const expiresAtMs = lifetimeMs === undefined ? null : createdAtMs + lifetimeMs;
  const record = { name, digest: digestOf(token), role, description, createdBy, createdAtMs, expiresAtMs };
  await store.transact((transaction) => {
    if (transaction.get(TOKENS, name)) {
      throw new Refusal("invalid", `There is a token "${name}" already. Revoke it, or choose another name.`);
    }
    if (transaction.list(TOKENS).length >= MAX_TOKENS) {
      throw new Refusal("invalid", `There are ${MAX_TOKENS} tokens, which is the limit. Revoke one first.`);
    }
    transaction.put(TOKENS, name, record);
  });
  return { token, record };
}

/** Its logins end with it. */
export function revokeToken({ config, store }: Cluster, name: string): Promise<void> {
  return store.transact((transaction) => {
    if (!transaction.get(TOKENS, name)) {
      throw configTokens(config).some((known) => known.name === name)
        ? new Refusal(
          "invalid",
          `"${name}" is in the config. Take it out of api.token on every coordinator, and restart pvcapid there.`,
        )
        : new Refusal("missing", `There is no token "${name}". "pvc token list" shows the names.`);
    }
    transaction.delete(TOKENS, name);
    for (const { id, tokenName } of transaction.list(SESSIONS)) {
      if (tokenName === name) transaction.delete(SESSIONS, id);
    }
  });
}
