/** Storage benchmarks on the wire. */

import type { Benchmark, BenchmarkResult, HostLoad } from "../../../model/records/benchmark.ts";
import type { BenchmarkReply, BenchmarkTestReply } from "../../../protocol/replies/benchmark.ts";

const TEST_FORMAT = 2;

const share = ({ total, monitors, osds }: HostLoad["cpu"]) => ({ total, "ceph-mon": monitors, "ceph-osd": osds });

function testReply({ fio, load }: BenchmarkResult["tests"][string]): BenchmarkTestReply {
  const { sentBitsPerSecond: sent, receivedBitsPerSecond: recv } = load;
  return {
    ...fio,
    avg_cpu_util_percent: share(load.cpu),
    avg_memory_util_percent: share(load.memory),
    avg_network_util_bps: { sent, recv, total: sent + recv },
  };
}

export function benchmarkReply(
  { id, job, pool, short, done, result }: Benchmark & { result?: BenchmarkResult },
): BenchmarkReply {
  const tests = Object.entries(result?.tests ?? {}).map(([name, test]) => [name, testReply(test)]);
  return {
    id,
    job,
    pool,
    short,
    test_format: TEST_FORMAT,
    benchmark_result: done ? Object.fromEntries(tests) : "Running",
  };
}
