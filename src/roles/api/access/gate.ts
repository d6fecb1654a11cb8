/** Finds out who a request is from, by a token in a header or by the login cookie. */

import { wasOpenedWith } from "../../../cluster/access/sessions.ts";
import {
  ANONYMOUS,
  configTokens,
  digestOf,
  hasExpired,
  isSameDigest,
  type KnownToken,
} from "../../../cluster/access/tokens.ts";
import type { Cluster } from "../../../cluster/cluster.ts";
import { Refusal } from "../../../model/refusal.ts";
import type { Role } from "../../../model/values/role.ts";
import { SESSIONS, TOKENS } from "../../../store/collections.ts";
import { cookieOf } from "./browser.ts";
import { Throttle } from "./throttle.ts";

/** The cache is proved this recent before it admits anyone, so a revocation holds on a coordinator that is cut off. */
const MAX_CACHE_AGE_MS = 500;
const MAX_ADMITTED = 1000;

export interface Identity {
  name: string;
  role: Role;
  via: "token" | "cookie" | "none";
  expiresAtMs: number | null;
  /** False once its token is revoked or has expired, or its login has ended. */
  isValid(): boolean;
}

export function anonymous(role: Role): Identity {
  return { name: ANONYMOUS, role, via: "none", expiresAtMs: null, isValid: () => true };
}

export function headerTokenOf({ headers }: Request): string | undefined {
  return headers.get("X-Api-Key") || /^Bearer +(.+)$/i.exec(headers.get("Authorization") ?? "")?.[1];
}

/** A credential was shown, and is no good. */
export class BadCredential extends Refusal {
  constructor(code: "unauthenticated" | "token-expired", message: string) {
    super("forbidden", message, { code });
  }
}

const unauthenticated = (message: string): Refusal => new Refusal("forbidden", message, { code: "unauthenticated" });

export class Gate {
  readonly #cluster: Cluster;
  readonly #configTokens: readonly KnownToken[];
  readonly #throttle: Throttle;
  /** By address and token: from another address, the same token may be a guess, which has to take its turn. */
  readonly #admitted = new Map<string, { token: KnownToken; identity: Identity }>();
  /** When the newest proof that has succeeded began. */
  #provenMs = -Infinity;
  #proof: { beganMs: number; done: Promise<void> } | undefined;

  constructor(cluster: Cluster) {
    this.#cluster = cluster;
    this.#configTokens = configTokens(cluster.config);
    this.#throttle = new Throttle(cluster.clock);
  }

  /** What `identify` would find, if it has admitted this token from this address before and need not ask anyone. */
  recognise(request: Request, address: string): Identity | undefined {
    const { store, clock } = this.#cluster;
    const known = this.#admitted.get(`${address} ${headerTokenOf(request) ?? ""}`);
    if (!known || this.#configTokens.includes(known.token)) return known?.identity;
    const isRecent = store.isCurrent && clock.monotonicMs() - this.#provenMs < MAX_CACHE_AGE_MS;
    const isUnchanged = store.entry(TOKENS, known.token.name)?.value === known.token;
    return isRecent && isUnchanged && known.identity.isValid() ? known.identity : undefined;
  }

  async identify(request: Request, address: string): Promise<Identity> {
    if (!this.#cluster.config.api.authentication.enabled) return anonymous("admin");
    const [offered, cookie] = [headerTokenOf(request), cookieOf(request)];
    if (offered !== undefined) {
      const token = await this.checkToken(offered, address);
      const { name, role, expiresAtMs } = token;
      const identity: Identity = { name, role, via: "token", expiresAtMs, isValid: () => this.#isValid(token) };
      if (this.#admitted.size >= MAX_ADMITTED) this.#admitted.clear();
      this.#admitted.set(`${address} ${offered}`, { token, identity });
      return identity;
    }
    if (cookie === undefined) {
      throw unauthenticated("Authentication required. Send a token in the header X-Api-Key, or log in.");
    }
    const identity = await this.#lookUp(() => this.#byCookie(cookie));
    if (!identity) throw unauthenticated("The login has ended. Log in again.");
    return identity;
  }

  async checkToken(offered: string, address: string): Promise<KnownToken> {
    const { store, clock } = this.#cluster;
    const digest = digestOf(offered);
    const among = (tokens: readonly KnownToken[]): KnownToken | undefined =>
      tokens.filter((token) => isSameDigest(token.digest, digest))[0];
    const token = await this.#throttle.attempt(address, digest, async () =>
      // The config's tokens need no ZooKeeper, and only the form that `createToken` gives can be in it.
      among(this.#configTokens) ??
        (offered.startsWith("pvc_") ? await this.#lookUp(() => among(store.list(TOKENS))) : undefined));
    if (!token) {
      throw new BadCredential("unauthenticated", "Authentication required. This token is wrong, or has been revoked.");
    }
    if (!hasExpired(token, clock.wallMs())) return token;
    throw new BadCredential("token-expired", `The token "${token.name}" has expired. Ask an admin for another.`);
  }

  /**
   * For what outlasts its request, such as a stream or a WebSocket. Calls `end` once `identity` is no longer valid, or
   * this coordinator can no longer tell. Returns a function that stops watching.
   */
  watch(identity: Identity, end: () => void): () => void {
    const { store, clock } = this.#cluster;
    let cancelTimer = (): void => {};
    const stop = (): void => (unsubscribe(), cancelTimer());
    const check = (): void => {
      cancelTimer();
      if (!store.isCurrent || !identity.isValid()) return stop(), end();
      if (identity.expiresAtMs === null) return;
      cancelTimer = clock.after(Math.min(60_000, Math.max(1, identity.expiresAtMs - clock.wallMs())), check);
    };
    const unsubscribe = store.subscribe((change) => {
      if (!change || change.collection === TOKENS || change.collection === SESSIONS) check();
    });
    cancelTimer = clock.after(0, check);
    return stop;
  }

  #isValid(token: KnownToken): boolean {
    const { store, clock } = this.#cluster;
    return this.#configTokens.includes(token) ||
      (store.entry(TOKENS, token.name)?.value?.digest === token.digest && !hasExpired(token, clock.wallMs()));
  }

  #byCookie(cookie: string): Identity | undefined {
    const { store, clock } = this.#cluster;
    const session = store.get(SESSIONS, digestOf(cookie));
    const token = session &&
      [...this.#configTokens, ...store.list(TOKENS)].find((token) => wasOpenedWith(session, cookie, token));
    if (!session || !token) return undefined;
    const isValid = (): boolean =>
      !!store.entry(SESSIONS, session.id) && !hasExpired(session, clock.wallMs()) && this.#isValid(token);
    const { name, role } = token;
    return isValid() ? { name, role, via: "cookie", expiresAtMs: session.expiresAtMs, isValid } : undefined;
  }

  async #lookUp<Found>(find: () => Found | undefined): Promise<Found | undefined> {
    await this.#proveCache(MAX_CACHE_AGE_MS);
    // Another coordinator may have made it a moment ago.
    return find() ?? (await this.#proveCache(0), find());
  }

  #proveCache(maxAgeMs: number): Promise<void> {
    const { store, clock } = this.#cluster;
    store.requireCurrent();
    const nowMs = clock.monotonicMs();
    if (!this.#proof || nowMs - this.#proof.beganMs >= maxAgeMs) {
      this.#proof = { beganMs: nowMs, done: store.catchUp().then(() => void (this.#provenMs = nowMs)) };
    }
    return this.#proof.done;
  }
}
