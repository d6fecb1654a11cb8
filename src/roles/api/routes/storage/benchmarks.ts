/** Storage benchmarks. */

import { listBenchmarks, startBenchmark } from "../../../../cluster/storage/benchmark.ts";
import { nonEmpty } from "../../request/matching.ts";
import { benchmarkReply } from "../../replies/benchmark.ts";
import { taskAccepted } from "../../replies/task.ts";
import { implement } from "../../request/route.ts";

export const benchmarkRoutes = [
  implement("storage.benchmark.list", async ({ cluster, params: { job } }) =>
    nonEmpty(
      await listBenchmarks(cluster, job),
      job ? `There is no benchmark "${job}".` : "No benchmark has been run.",
    )
      .map(benchmarkReply)),
  implement(
    "storage.benchmark.run",
    async ({ cluster, params: { pool, name, short }, caller }) =>
      taskAccepted(cluster.store, await startBenchmark(cluster, { pool, name: name || undefined, short }, caller)),
  ),
];
