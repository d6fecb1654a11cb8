/** `pvc storage benchmark`. */

import { Refusal } from "../../model/refusal.ts";
import { formatSize } from "../../model/values/size.ts";
import type { BenchmarkReply, BenchmarkTestReply } from "../../protocol/replies/benchmark.ts";
import type { Cli } from "../cli.ts";
import { command, type Group, group, noWaitOption, waitOption, yesOption } from "../command.ts";
import { followTask } from "../follow_task.ts";
import { formatOption, PLAIN_FORMATS, show } from "../output/format.ts";
import { table } from "../output/table.ts";

function figuresOf(name: string, test: BenchmarkTestReply | undefined) {
  const [job] = test?.jobs ?? [];
  const figures = job?.[name.includes("read") ? "read" : "write"];
  const inMs = (ns: number | undefined): string => ns === undefined ? "" : `${(ns / 1e6).toFixed(2)} ms`;
  return {
    bandwidth: figures ? `${formatSize(figures.bw_bytes)}/s` : "",
    iops: figures ? Math.round(figures.iops) : "",
    mean: inMs(figures?.lat_ns.mean),
    worst: inMs(figures?.clat_ns.percentile?.["99.000000"]),
  };
}

function details(cli: Cli, { job, benchmark_result: result }: BenchmarkReply): string {
  if (result === "Running") return `The benchmark "${job}" is still running.`;
  const rows = Object.entries(result).map(([name, test]) => ({ name, test, ...figuresOf(name, test) }));
  return table(cli.layout, rows, {
    Test: ({ name }) => name,
    Bandwidth: ({ bandwidth }) => bandwidth,
    IOPS: ({ iops }) => iops,
    Latency: ({ mean }) => mean,
    "99th percentile": ({ worst }) => worst,
    CPU: ({ test }) => `${Math.round(test.avg_cpu_util_percent?.total)}%`,
    Network: ({ test }) => `${Math.round(test.avg_network_util_bps?.total / 1e6)} Mbit/s`,
  });
}

function overview(cli: Cli, rows: BenchmarkReply[]): string {
  const figure = (name: string, key: "bandwidth" | "iops" | "mean") => ({ benchmark_result: result }: BenchmarkReply) =>
    result === "Running" ? "running" : figuresOf(name, result[name])[key];
  return table(cli.layout, rows, {
    Job: ({ job, short }) => short ? `${job} (short)` : job,
    Pool: ({ pool }) => pool ?? "",
    Read: figure("seq_read", "bandwidth"),
    Write: figure("seq_write", "bandwidth"),
    "4K reads/s": figure("rand_read_4K", "iops"),
    "4K writes/s": figure("rand_write_4K", "iops"),
    "Write latency": figure("rand_write_4K_lowdepth", "mean"),
  });
}

export function addBenchmarkCommands(storage: Group, cli: Cli): void {
  const benchmark = group(storage, "benchmark", "Measure the storage's speed");

  command(benchmark, "run", "Measure a pool with fio", "pvc storage benchmark run vms --name before-upgrade")
    .argument("<pool>")
    .option("--name <name>", "a name for the result; the time by default")
    .option("--short", "one second for each test: a check, not a measurement")
    .addOption(waitOption()).addOption(noWaitOption()).addOption(yesOption())
    .action(async (pool, { name, short, wait, yes }) => {
      await cli.confirm(
        `Load pool "${pool}" fully for ${short ? "some seconds" : "over ten minutes"}? VMs will be slow.`,
        yes,
      );
      await followTask(cli, await cli.api.call("storage.benchmark.run", { pool, name, short }), wait);
    });

  command(benchmark, "info", "Show a benchmark's results", "pvc storage benchmark info before-upgrade")
    .argument("<job>")
    .addOption(formatOption(PLAIN_FORMATS))
    .action(async (job, { format }) => {
      const [found] = await cli.api.call("storage.benchmark.list", { job });
      if (!found) throw new Refusal("missing", `There is no benchmark "${job}".`);
      show(cli, format, found, { pretty: () => details(cli, found) });
    });

  command(benchmark, "list", "List the benchmarks, newest first", "pvc storage benchmark list")
    .argument("[job]")
    .addOption(formatOption(PLAIN_FORMATS))
    .action(async (job, { format }) => {
      const rows = await cli.api.list("storage.benchmark.list", { job });
      if (rows.length === 0 && format === "pretty") return cli.note("No benchmark was found.");
      show(cli, format, rows, { pretty: () => overview(cli, rows) });
    });
}
