/** Keeps secrets from those who are not admins, and out of the audit trail. */

import { TOKEN_PATTERN } from "../../../cluster/access/tokens.ts";
import type { Config } from "../../../model/config/config.ts";

export const HIDDEN = "(hidden)";

const SECRET_NAME = /token|secret|passw|key$|xml|data$|^(script_?)?arg(ument)?s?$|^script$|url|uri/i;

/** Whether a parameter of this name is a secret, or is text in which users keep theirs. */
export function mayBeSecret(name: string): boolean {
  return SECRET_NAME.test(name);
}

export function withoutSecretParams(params: Record<string, unknown>): Record<string, unknown> {
  return Object.fromEntries(Object.entries(params).map(([name, value]) => [name, mayBeSecret(name) ? HIDDEN : value]));
}

/** What libvirt itself leaves out of a domain's XML for a reader: a display's password, and a disk's HTTP cookies. */
function withoutXmlSecrets(text: string): string {
  return text.replaceAll(/\b(passwd\s*=\s*)(?:'[^']*'|"[^"]*")/g, `$1'${HIDDEN}'`)
    .replaceAll(/(<cookie\s[^<>]*>)[^<]+/g, `$1${HIDDEN}`);
}

/** False if `censoredJson` has nothing to hide in it. */
export function mayHoldSecrets(json: string): boolean {
  return /passwd|<cookie/.test(json);
}

/** A reply as JSON, for a caller who is not an admin. XML is in VMs, and in their snapshots' diffs. */
export function censoredJson(reply: unknown): string {
  const json = JSON.stringify(reply);
  if (!mayHoldSecrets(json)) return json;
  return JSON.stringify(reply, (_, value) => typeof value === "string" ? withoutXmlSecrets(value) : value);
}

/** Shorter ones would match ordinary words, and give themselves away by where they are hidden. */
const MIN_SCRUBBED_CHARACTERS = 8;

/** `text` without any token, even one that was given in the wrong place, and without `secrets`. */
export function scrubbed(text: string, { api }: Config, secrets: readonly string[] = []): string {
  return [...api.token.map(({ token }) => token), ...secrets].filter(({ length }) => length >= MIN_SCRUBBED_CHARACTERS)
    .reduce(
      (rest, secret) => rest.replaceAll(secret, HIDDEN),
      withoutXmlSecrets(text).replaceAll(TOKEN_PATTERN, HIDDEN),
    );
}
