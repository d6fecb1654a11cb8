/** Storage benchmarks on the wire. */

import { z } from "@hono/zod-openapi";

const shareSchema = z.object({ total: z.number(), "ceph-mon": z.number(), "ceph-osd": z.number() });

const fioFiguresSchema = z.looseObject({
  bw_bytes: z.number(),
  iops: z.number(),
  lat_ns: z.looseObject({ mean: z.number() }),
  clat_ns: z.looseObject({ percentile: z.record(z.string(), z.number()).optional() }),
});

const testSchema = z.looseObject({
  jobs: z.array(z.looseObject({ read: fioFiguresSchema, write: fioFiguresSchema })).optional(),
  avg_cpu_util_percent: shareSchema,
  avg_memory_util_percent: shareSchema,
  avg_network_util_bps: z.object({ sent: z.number(), recv: z.number(), total: z.number() }),
}).describe("The other keys are fio's own report");

export const benchmarkReplySchema = z.object({
  id: z.int(),
  job: z.string(),
  pool: z.string(),
  short: z.boolean(),
  test_format: z.int(),
  benchmark_result: z.union([z.literal("Running"), z.record(z.string(), testSchema)]),
}).openapi("Benchmark");

export type BenchmarkReply = z.infer<typeof benchmarkReplySchema>;
export type BenchmarkTestReply = z.infer<typeof testSchema>;
