/** Measures a pool with fio, and keeps the results. */

import { z } from "zod";
import { runFio } from "../../host/benchmark/fio.ts";
import { measureLoad } from "../../host/benchmark/host_load.ts";
import { cephAccess } from "../../host/ceph/rados_ceph.ts";
import type { Benchmark, BenchmarkResult } from "../../model/records/benchmark.ts";
import { type Claim, exclusive, shared } from "../../model/records/claim.ts";
import type { Task } from "../../model/records/task.ts";
import { Refusal } from "../../model/refusal.ts";
import { checkName } from "../../model/values/names.ts";
import { BENCHMARK_RESULTS, BENCHMARKS } from "../../store/collections.ts";
import { takeClaims } from "../claim/claims.ts";
import type { Cluster } from "../cluster.ts";
import { deliver, ofType, putInLedger } from "../ledger/ledger.ts";
import { scratchVolume } from "../making/volumes.ts";
import type { TaskKind, TaskRun } from "../task/task_kind.ts";
import { addTask } from "../task/tasks.ts";
import { findPool } from "./find.ts";
import { checkRoom, roomBytes } from "./room.ts";

const TESTS = {
  seq_read: { pattern: "read", block: "4M", depth: 64 },
  seq_write: { pattern: "write", block: "4M", depth: 64 },
  rand_read_4M: { pattern: "randread", block: "4M", depth: 64 },
  rand_write_4M: { pattern: "randwrite", block: "4M", depth: 64 },
  rand_read_4K: { pattern: "randread", block: "4K", depth: 64 },
  rand_write_4K: { pattern: "randwrite", block: "4K", depth: 64 },
  rand_read_4K_lowdepth: { pattern: "randread", block: "4K", depth: 1 },
  rand_write_4K_lowdepth: { pattern: "randwrite", block: "4K", depth: 1 },
};

const GIB = 2 ** 30;
const FULL = { seconds: 75, maxBytes: 64 * GIB, maxDepth: 64 };
const SHORT = { seconds: 1, maxBytes: GIB / 32, maxDepth: 4 };
const VOLUME = "pvcbenchmark";

const paramsSchema = z.object({ pool: z.string(), name: z.string().optional(), short: z.boolean() });
type Params = z.infer<typeof paramsSchema>;

async function measure(task: TaskRun, { pool, short }: Params): Promise<BenchmarkResult["tests"]> {
  const { cluster, signal } = task;
  const { seconds, maxBytes, maxDepth } = short ? SHORT : FULL;
  const halfRoomBytes = await roomBytes(cluster, await findPool(cluster, pool)) / 2;
  const sizeBytes = Math.min(maxBytes, Math.max(1, Math.floor(halfRoomBytes / SHORT.maxBytes)) * SHORT.maxBytes);
  await checkRoom(cluster, "run a benchmark", { pool, addedBytes: sizeBytes, force: false });

  const scratch = await scratchVolume(task, { pool, name: VOLUME }, "file");
  const target = { access: cephAccess(cluster.config), pool, volume: scratch.name };
  await cluster.ceph.volumes.create(pool, target.volume, sizeBytes);

  const tests = Object.entries(TESTS);
  // Reading what was never written touches no disk.
  task.progress(0, tests.length + 1, "Filling the test volume");
  await runFio(target, { name: "fill", pattern: "write", block: "4M", depth: Math.min(16, maxDepth) }, signal);
  const results: BenchmarkResult["tests"] = {};
  for (const [index, [name, test]] of tests.entries()) {
    task.progress(index + 1, tests.length + 1, `Running ${name}`);
    const load = await measureLoad();
    const fio = await runFio(target, { ...test, name, seconds, depth: Math.min(test.depth, maxDepth) }, signal);
    results[name] = { fio, load: await load() };
  }
  return results;
}

const claimsFor = ({ pool }: Params): Claim[] => [exclusive("job", "benchmark"), shared("pool", pool)];

export const benchmarkTask: TaskKind<Params> = {
  name: "storage.benchmark",
  params: paramsSchema,
  claims: (_reader, params) => claimsFor(params),
  async run(task, params) {
    const { store, clock } = task.cluster;
    const job = params.name ?? `${new Date(clock.wallMs()).toISOString().slice(0, 19)}_${task.node}`;
    await store.allocate((transaction) => {
      putInLedger(transaction, task, { type: "benchmark", key: "benchmark" });
      const id = 1 + Math.max(0, ...transaction.list(BENCHMARKS).map((benchmark) => benchmark.id));
      transaction.put(BENCHMARKS, task.id, {
        id,
        job,
        pool: params.pool,
        short: params.short,
        taskId: task.id,
        done: false,
      });
    });
    const tests = await measure(task, params);
    const result = `The benchmark is done. "pvc storage benchmark info ${job}" shows it.`;
    await store.transact((transaction) => {
      deliver(transaction, task, ofType("benchmark"), result);
      transaction.put(BENCHMARKS, task.id, { ...transaction.get(BENCHMARKS, task.id)!, done: true });
      transaction.replace(BENCHMARK_RESULTS, task.id, undefined, { tests });
    });
    return result;
  },
};

export async function startBenchmark(cluster: Cluster, params: Params, requestedBy: string): Promise<Task> {
  if (params.name !== undefined) checkName(params.name, "benchmark name");
  await findPool(cluster, params.pool);
  return cluster.store.allocate((transaction) => {
    if (transaction.list(BENCHMARKS).some(({ job }) => job === params.name)) {
      throw new Refusal("invalid", `A benchmark named "${params.name}" exists. Choose another name.`);
    }
    const task = addTask(cluster, transaction, benchmarkTask, params, { requestedBy });
    takeClaims(transaction, task.id, claimsFor(params), "run a benchmark");
    return task;
  });
}

/** Newest first. One that is running has no result. */
export function listBenchmarks(
  { store }: Cluster,
  job?: string,
): Promise<(Benchmark & { result?: BenchmarkResult })[]> {
  const wanted = store.list(BENCHMARKS).filter((one) => !job || one.job === job).sort((a, b) => b.id - a.id);
  return Promise.all(
    wanted.map(async (one) => ({ ...one, result: (await store.fetch(BENCHMARK_RESULTS, one.taskId))?.value })),
  );
}
