/** Storage benchmarks. */

import { z } from "@hono/zod-openapi";
import { benchmarkReplySchema } from "../../replies/benchmark.ts";
import { spec } from "../../spec.ts";
import { AS_TASK, flag } from "../parts.ts";

export const benchmarkSpecs = [
  spec({
    id: "storage.benchmark.list",
    method: "get",
    path: "/storage/ceph/benchmark",
    role: "viewer",
    summary: "List the benchmarks and their results, newest first",
    params: { job: z.string().optional() },
    reply: z.array(benchmarkReplySchema),
  }),
  spec({
    id: "storage.benchmark.run",
    method: "post",
    path: "/storage/ceph/benchmark",
    role: "admin",
    summary: "Measure a pool with fio",
    params: {
      pool: z.string(),
      name: z.string().optional(),
      short: flag("One second for each test: a check, not a measurement"),
    },
    ...AS_TASK,
  }),
] as const;
