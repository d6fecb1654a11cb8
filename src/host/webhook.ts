/** Posts to the site's webhook. Its URL often is its password, so no error repeats it. */

import { createHmac } from "node:crypto";
import type { Config } from "../model/config/config.ts";
import { messageOf } from "../model/refusal.ts";
import { decodeText } from "../model/text/decode.ts";

const TIMEOUT_MS = 10_000;

/** Rejects unless the receiver has answered with a success. */
export type PostWebhook = (webhook: Config["webhook"], body: string, signal: AbortSignal) => Promise<void>;

export const postWebhook: PostWebhook = async ({ url = "", secret, ca_file }, body, signal) => {
  const caCerts = ca_file ? [decodeText(await Deno.readFile(ca_file), ca_file)] : [];
  using client = Deno.createHttpClient({ caCerts });
  const signature = secret && `sha256=${createHmac("sha256", secret).update(body).digest("hex")}`;
  const { host, href, pathname, search, password } = new URL(url);
  const response = await fetch(url, {
    method: "POST",
    headers: { "Content-Type": "application/json", ...signature && { "X-Pvc-Signature": signature } },
    body,
    client,
    redirect: "manual",
    signal: AbortSignal.any([signal, AbortSignal.timeout(TIMEOUT_MS)]),
  }).catch((error) => {
    const cause = [href, pathname + search, password].filter(({ length }) => length > 1)
      .reduce((text, part) => text.replaceAll(part, "…"), messageOf(error.cause ?? error));
    throw new Error(`Cannot reach ${host}: ${cause}`);
  });
  await response.body?.cancel();
  if (!response.ok) throw new Error(`${host} answered with status ${response.status}. Check webhook.url`);
};
