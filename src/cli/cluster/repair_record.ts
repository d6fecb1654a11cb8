/** `pvc cluster repair-record`. */

import type { Cli } from "../cli.ts";
import { command, type Group, yesOption } from "../command.ts";

export function addRepairRecordCommand(cluster: Group, cli: Cli): void {
  const summary = "Restore or remove a damaged record, and print what it held";
  command(cluster, "repair-record", summary, "pvc cluster repair-record networks/100 > damaged.txt")
    .argument("<name>", "as the fault names it")
    .option("--force", "confirm that a node which does not report is off, or runs no such VM")
    .addOption(yesOption())
    .action(async (name, { force, yes }) => {
      await cli.confirm(`Remove the record ${name}, unless its last value is known?`, yes);
      const reply = await cli.api.call("record.repair", { name, force });
      cli.note(reply.message);
      cli.print(reply.damaged_text);
    });
}
