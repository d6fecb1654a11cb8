/** `pvc api serve`. It holds no state, so every coordinator runs one, and the floating address picks the primary's. */

import { sleep } from "../../host/clock.ts";
import { postWebhook } from "../../host/webhook.ts";
import { API_LAYOUT } from "../../store/collections.ts";
import { openCluster } from "../open_cluster.ts";
import { runUntilSignalled } from "../service.ts";
import { startMetadataServer } from "./metadata/server.ts";
import { createApi } from "./server/app.ts";
import { listen } from "./server/listen.ts";
import { startWarmUp } from "./server/warm_up.ts";
import { startWebhook } from "./webhook/sender.ts";

/** Answering at once would give a 503 to each request that comes just after a restart. */
const FIRST_LOAD_MS = 2000;
const SHUTDOWN_PATIENCE_MS = 5000;

export async function serveApi(): Promise<void> {
  const cluster = await openCluster(API_LAYOUT);
  const { config, store, log } = cluster;
  if (!config.subsystem.enable_api) {
    log.info("subsystem.enable_api is false in the config, so this node serves no API");
    return runUntilSignalled(log, [() => store.close()]);
  }
  if (!config.api.authentication.enabled) log.warn("api.authentication is off: whoever reaches the API is an admin");
  await store.waitFor(() => true, { timeoutMs: FIRST_LOAD_MS });
  const api = createApi(cluster);
  const server = await listen(api, cluster);
  const stop = (): Promise<void> => {
    api.endWaits();
    // A reader that has stopped reading its stream would hold this up for ever.
    return Promise.race([server.shutdown(), sleep(cluster.clock, SHUTDOWN_PATIENCE_MS)]);
  };
  const webhook = startWebhook(cluster, cluster.node, postWebhook);
  const metadata = startMetadataServer(cluster, cluster.node);
  const warmUp = startWarmUp(cluster);
  await runUntilSignalled(log, [
    stop,
    warmUp.stop,
    metadata.stop,
    webhook.stop,
    api.close,
    () => store.close(),
  ]);
}
