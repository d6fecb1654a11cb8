/** `pvc cluster`. */

import type { Cli } from "../cli.ts";
import type { Group } from "../command.ts";
import { addAuditCommand } from "./audit.ts";
import { addBackupCommands } from "./backup.ts";
import { addBootstrapCommands } from "./bootstrap.ts";
import { addCapacityCommands } from "./capacity.ts";
import { addFaultCommands } from "./fault.ts";
import { addImportCommand } from "./import.ts";
import { addMaintenanceCommands } from "./maintenance.ts";
import { addRepairRecordCommand } from "./repair_record.ts";
import { addStatusCommand } from "./status.ts";
import { addTaskCommand } from "./task.ts";

export function addCommands(cluster: Group, cli: Cli): void {
  addStatusCommand(cluster, cli);
  addFaultCommands(cluster, cli);
  addRepairRecordCommand(cluster, cli);
  addTaskCommand(cluster, cli);
  addAuditCommand(cluster, cli);
  addCapacityCommands(cluster, cli);
  addMaintenanceCommands(cluster, cli);
  addBackupCommands(cluster, cli);
  addImportCommand(cluster, cli);
  addBootstrapCommands(cluster, cli);
}
