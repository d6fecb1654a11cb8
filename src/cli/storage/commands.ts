/** `pvc storage`. */

import type { CephTextReply } from "../../protocol/replies/ceph_text.ts";
import type { Cli } from "../cli.ts";
import { command, type Group } from "../command.ts";
import { formatOption } from "../output/format.ts";
import { addBenchmarkCommands } from "./benchmarks.ts";
import { addOsdCommands } from "./osds.ts";
import { addPoolCommands } from "./pools.ts";
import { addVolumeCommands } from "./volumes.ts";

export function addCommands(storage: Group, cli: Cli): void {
  const printText = async (path: string): Promise<void> =>
    cli.report({ message: (await cli.api.get<CephTextReply>(path)).ceph_data });

  command(storage, "status", "Show Ceph's health and services", "pvc storage status")
    .addOption(formatOption(["pretty"]))
    .action(() => printText("/storage/ceph/status"));

  command(storage, "util", "Show how much of Ceph's space is used", "pvc storage util")
    .addOption(formatOption(["pretty"]))
    .action(() => printText("/storage/ceph/utilization"));

  addBenchmarkCommands(storage, cli);
  addOsdCommands(storage, cli);
  addPoolCommands(storage, cli);
  addVolumeCommands(storage, cli);
}
