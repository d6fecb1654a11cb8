/** Puts the API on its address. */

import { type Clock, sleep } from "../../../host/clock.ts";
import type { Log } from "../../../host/log.ts";
import { announceReady } from "../../../host/readiness.ts";
import type { Config } from "../../../model/config/config.ts";
import { messageOf, Refusal } from "../../../model/refusal.ts";
import { decodeText } from "../../../model/text/decode.ts";
import type { Api } from "./app.ts";

/** Short, because it adds to the pause at each change of primary. */
const BIND_RETRY_MS = 100;

async function keyPairOf({ ssl }: Config["api"]): Promise<Deno.TlsCertifiedKeyPem | undefined> {
  if (!ssl.enabled) return undefined;
  const read = (key: "certificate" | "private_key"): Promise<string> =>
    Deno.readFile(ssl[key] ?? "").then((bytes) => decodeText(bytes, "It")).catch((error) => {
      throw new Refusal("invalid", `Cannot read api.ssl.${key}: ${messageOf(error)}.`);
    });
  return { cert: await read("certificate"), key: await read("private_key") };
}

/** The address may be a floating one, so this waits for as long as the host does not have it. */
export async function listen(
  api: Api,
  { config, clock, log }: { config: Pick<Config, "api">; clock: Clock; log: Log },
): Promise<Deno.HttpServer<Deno.NetAddr>> {
  const { address, port } = config.api.listen;
  const keyPair = await keyPairOf(config.api);
  const onListen = (): void =>
    log.info(`Serving the API on ${address} port ${port}, ${keyPair ? "with" : "without"} TLS`);
  for (let attempt = 0;; attempt++) {
    try {
      return Deno.serve({ hostname: address, port, onListen, ...keyPair }, api.fetch);
    } catch (error) {
      if (!(error instanceof Deno.errors.AddrNotAvailable)) {
        const advice = "Check api.listen and api.ssl in the config";
        throw new Refusal("failed", `Cannot serve on ${address} port ${port}: ${messageOf(error)}. ${advice}.`);
      }
      if (attempt === 0) {
        log.info(`Waiting for this host to have the address ${address}`);
        // A secondary may wait for months, and is all that it should be.
        announceReady();
      }
      await sleep(clock, BIND_RETRY_MS);
    }
  }
}
