/** The routes that Prometheus scrapes. They answer in text, errors too. */

import type { Cluster } from "../../../../cluster/cluster.ts";
import { storageListings } from "../../../../cluster/storage/listings.ts";
import { storageFigures } from "../../../../cluster/storage/status.ts";
import { Refusal } from "../../../../model/refusal.ts";
import { healthMetrics } from "../../metrics/health.ts";
import { resourceMetrics } from "../../metrics/resources.ts";
import { zookeeperMetrics } from "../../metrics/zookeeper.ts";
import { type Call, implement } from "../../request/route.ts";

type Source = (cluster: Cluster) => Promise<string>;

/** The cache may have been cut off during the wait for Ceph. */
function fromCache<Storage>(
  readStorage: (cluster: Cluster) => Promise<Storage>,
  render: (cluster: Cluster, storage: Partial<Storage>) => string,
): Source {
  return async (cluster) => {
    const storage = cluster.config.subsystem.enable_storage ? await readStorage(cluster) : {};
    cluster.store.requireCurrent();
    return render(cluster, storage);
  };
}

const health = fromCache(storageFigures, healthMetrics);
const resources = fromCache(storageListings, resourceMetrics);
const ceph: Source = async (cluster) => `${(await cluster.ceph.cluster.metrics()).trim()}\n`;

const everything: Source = async (cluster) => {
  const sources = [health, resources, ...cluster.config.subsystem.enable_storage ? [ceph] : [], zookeeperMetrics];
  return (await Promise.all(sources.map((source) => source(cluster)))).join("");
};

function serving(source: Source) {
  return async ({ cluster }: Pick<Call, "cluster">): Promise<Response> => {
    if (!cluster.config.subsystem.enable_prometheus) {
      throw new Refusal("missing", "There are no metrics, because subsystem.enable_prometheus is off.");
    }
    const headers = { "Content-Type": "text/plain; version=0.0.4; charset=utf-8" };
    try {
      return new Response(await source(cluster), { headers });
    } catch (error) {
      if (!(error instanceof Refusal)) throw error;
      return new Response(`${error.message}\n`, { status: 400, headers });
    }
  };
}

export const metricsRoutes = [
  implement("metrics.all", serving(everything)),
  implement("metrics.health", serving(health)),
  implement("metrics.resource", serving(resources)),
  implement("metrics.ceph", serving(ceph)),
  implement("metrics.zookeeper", serving(zookeeperMetrics)),
];
