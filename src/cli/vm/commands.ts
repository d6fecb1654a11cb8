/** `pvc vm`. */

import type { Cli } from "../cli.ts";
import type { Group } from "../command.ts";
import { addBackupCommands } from "./backups.ts";
import { addConsoleCommand } from "./console.ts";
import { addCreationCommands } from "./creation.ts";
import { addDefinitionCommands } from "./definition.ts";
import { addDriveCommands } from "./drives.ts";
import { addHardwareCommands } from "./hardware.ts";
import { addInfoCommands } from "./info.ts";
import { addMetaCommand } from "./meta.ts";
import { addMirrorCommands } from "./mirrors.ts";
import { addModifyCommands } from "./modify.ts";
import { addMoveCommands } from "./move.ts";
import { addNetworkCommands } from "./networks.ts";
import { addPowerCommands } from "./power.ts";
import { addSizeCommands } from "./size.ts";
import { addSnapshotCommands } from "./snapshots.ts";
import { addTagCommands } from "./tags.ts";
import { addVolumeCommands } from "./volumes.ts";

export function addCommands(vm: Group, cli: Cli): void {
  addInfoCommands(vm, cli);
  addConsoleCommand(vm, cli);
  addCreationCommands(vm, cli);
  addDefinitionCommands(vm, cli);
  addModifyCommands(vm, cli);
  addMetaCommand(vm, cli);
  addTagCommands(vm, cli);
  addSizeCommands(vm, cli);
  addHardwareCommands(vm, cli);
  addVolumeCommands(vm, cli);
  addDriveCommands(vm, cli);
  addNetworkCommands(vm, cli);
  addPowerCommands(vm, cli);
  addMoveCommands(vm, cli);
  addSnapshotCommands(vm, cli);
  addBackupCommands(vm, cli);
  addMirrorCommands(vm, cli);
}
