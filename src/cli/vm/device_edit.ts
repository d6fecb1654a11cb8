/** Stores a VM's XML with one device more or less, and makes the same change to the running VM. */

import { type Command, Option } from "@commander-js/extra-typings";
import type { DeviceEdit } from "../../model/domain/devices.ts";
import { Refusal } from "../../model/refusal.ts";
import { wordError } from "../../protocol/remedies.ts";
import type { VmReply } from "../../protocol/replies/vm.ts";
import type { Cli } from "../cli.ts";
import { followTask } from "../follow_task.ts";
import { askToRestart, replaceXml, shouldRun } from "./subject.ts";

interface When {
  live: boolean;
  restart?: boolean;
  yes?: boolean;
}

export function withWhenOptions(command: Command<[string]>) {
  return command
    .addOption(new Option("-l, --live", "change the running VM at once").default(true))
    .option("-L, --no-live", "change only its stored XML")
    .option("-r, --restart", "restart the VM instead, if it runs")
    .option("-R, --no-restart", "with --no-live, leave the change for its next boot")
    .option("-y, --yes", "with --no-live alone, restart without asking");
}

export async function applyDeviceEdit(
  cli: Cli,
  vm: VmReply,
  edit: DeviceEdit,
  change: "attach" | "detach",
  when: When,
): Promise<void> {
  const restart = when.restart ?? (!when.live && await askToRestart(cli, vm, when.yes));
  const stored = await replaceXml(cli, vm, edit.xml, restart);
  if (!when.live || restart || !shouldRun(vm)) return cli.report(stored);
  try {
    await followTask(cli, await cli.api.call(`vm.device.${change}`, { vm: vm.uuid, xml: edit.device }), true);
  } catch (error) {
    throw new Refusal("failed", `${wordError(error)}\nThe change is stored, and takes effect at the VM's next boot.`);
  }
}
