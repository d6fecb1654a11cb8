/** `pvc storage`. */

import type { Cli } from "../cli.ts";
import { command, type Group } from "../command.ts";
import { formatOption } from "../output/format.ts";
import { addBenchmarkCommands } from "./benchmarks.ts";
import { addOsdCommands } from "./osds.ts";
import { addPoolCommands } from "./pools.ts";
import { addVolumeCommands } from "./volumes.ts";

export function addCommands(storage: Group, cli: Cli): void {
  const printText = async (report: "status" | "utilization"): Promise<void> =>
    cli.report({ message: (await cli.api.call(`storage.${report}.get`)).ceph_data });

  command(storage, "status", "Show Ceph's health and services", "pvc storage status")
    .addOption(formatOption(["pretty"]))
    .action(() => printText("status"));

  command(storage, "util", "Show how much of Ceph's space is used", "pvc storage util")
    .addOption(formatOption(["pretty"]))
    .action(() => printText("utilization"));

  addBenchmarkCommands(storage, cli);
  addOsdCommands(storage, cli);
  addPoolCommands(storage, cli);
  addVolumeCommands(storage, cli);
}
