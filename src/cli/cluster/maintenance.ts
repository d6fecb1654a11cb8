/** `pvc cluster maintenance`. */

import type { Cli } from "../cli.ts";
import { command, type Group, group } from "../command.ts";

export function addMaintenanceCommands(cluster: Group, cli: Cli): void {
  const maintenance = group(cluster, "maintenance", "Suspend or resume fencing and the recording of faults");

  command(maintenance, "on", "Fence no node and record no fault from now on", "pvc cluster maintenance on")
    .action(async () => cli.report(await cli.api.call("maintenance.set", { state: "true" })));

  command(maintenance, "off", "Fence dead nodes and record faults again", "pvc cluster maintenance off")
    .action(async () => cli.report(await cli.api.call("maintenance.set", { state: "false" })));
}
