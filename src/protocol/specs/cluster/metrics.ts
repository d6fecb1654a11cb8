/** The routes that Prometheus scrapes. They answer in text, errors too. */

import { z } from "@hono/zod-openapi";
import type { Config } from "../../../model/config/config.ts";
import { spec } from "../../spec.ts";

const scraping = {
  method: "get",
  role: "viewer",
  isOpen: (config: Config) => config.monitoring.open_metrics,
  reply: z.string().describe("Prometheus's text format"),
} as const;

export const metricsSpecs = [
  spec({
    id: "metrics.all",
    ...scraping,
    path: "/metrics",
    summary: "All four kinds of metrics together",
  }),
  spec({
    id: "metrics.health",
    ...scraping,
    path: "/metrics/health",
    summary: "Metrics of health, faults and states",
  }),
  spec({
    id: "metrics.resource",
    ...scraping,
    path: "/metrics/resource",
    summary: "Metrics of each node, VM, OSD and pool",
  }),
  spec({
    id: "metrics.ceph",
    ...scraping,
    path: "/metrics/ceph",
    summary: "The metrics of Ceph's active manager",
    stateless: true,
  }),
  spec({
    id: "metrics.zookeeper",
    ...scraping,
    path: "/metrics/zookeeper",
    summary: "The metrics of each ZooKeeper server",
    stateless: true,
  }),
] as const;
