/** Storage benchmarks. */

import { z } from "@hono/zod-openapi";
import { listBenchmarks, startBenchmark } from "../../../cluster/storage/benchmark.ts";
import { nonEmpty } from "../request/matching.ts";
import { benchmarkReply, benchmarkReplySchema } from "../replies/benchmark.ts";
import { taskAccepted, taskAcceptedSchema } from "../replies/task.ts";
import { flag, route } from "../request/route.ts";

export const benchmarkRoutes = [
  route({
    method: "get",
    path: "/storage/ceph/benchmark",
    role: "viewer",
    summary: "List the benchmarks and their results, newest first",
    params: { job: z.string().optional() },
    reply: z.array(benchmarkReplySchema),
    handle: async ({ cluster, params: { job } }) =>
      nonEmpty(
        await listBenchmarks(cluster, job),
        job ? `There is no benchmark "${job}".` : "No benchmark has been run.",
      )
        .map(benchmarkReply),
  }),
  route({
    method: "post",
    path: "/storage/ceph/benchmark",
    role: "admin",
    summary: "Measure a pool with fio",
    params: {
      pool: z.string(),
      name: z.string().optional(),
      short: flag("One second for each test: a check, not a measurement"),
    },
    status: 202,
    reply: taskAcceptedSchema,
    handle: async ({ cluster, params: { pool, name, short }, caller }) =>
      taskAccepted(cluster.store, await startBenchmark(cluster, { pool, name: name || undefined, short }, caller)),
  }),
];
