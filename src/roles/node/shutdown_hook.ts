/** `pvc node shutdown-hook`: systemd runs it before it stops anything else of ours, and it flushes a host that is going down. */

import type { Cluster } from "../../cluster/cluster.ts";
import { flushNode } from "../../cluster/node/flush.ts";
import { stopBeingPrimary } from "../../cluster/node/primary.ts";
import { untilTaskSucceeds } from "../../cluster/task/tasks.ts";
import { tryProgram } from "../../host/program.ts";
import { messageOf } from "../../model/refusal.ts";
import { DAEMON_LAYOUT } from "../../store/collections.ts";
import { openCluster } from "../open_cluster.ts";

const CONNECT_TIMEOUT_MS = 15_000;

async function emptyNode(cluster: Cluster, node: string): Promise<void> {
  const { store, log } = cluster;
  await store.waitFor(() => true, { timeoutMs: CONNECT_TIMEOUT_MS });
  store.requireCurrent();
  await stopBeingPrimary(cluster, node).catch((error) => log.info(messageOf(error)));
  const task = await flushNode(cluster, node, { requestedBy: `shutdown of ${node}`, readyOnReturn: true });
  if (!task) return;
  // When the whole cluster goes down at once, ZooKeeper may go first, and then no flush can finish.
  const cutOff = new AbortController();
  const watch = setInterval(async () => {
    if (!await store.waitFor(() => true, { timeoutMs: CONNECT_TIMEOUT_MS })) {
      cutOff.abort(new Error("ZooKeeper has gone"));
    }
  }, CONNECT_TIMEOUT_MS);
  log.info(
    (await untilTaskSucceeds(cluster, task.id, { signal: cutOff.signal }).finally(() => clearInterval(watch))).status,
  );
}

export async function runShutdownHook(): Promise<void> {
  // The unit is also stopped by an upgrade or by hand, which must not move a VM.
  if ((await tryProgram("systemctl", ["is-system-running"])).stdout.trim() !== "stopping") return;
  const cluster = await openCluster(DAEMON_LAYOUT);
  await emptyNode(cluster, cluster.node).catch((error) =>
    cluster.log.warn(`The flush before shutdown: ${messageOf(error)}`)
  );
  await cluster.store.close();
  Deno.exit(0);
}
