/** Taking VMs to other nodes. */

import type { ArgsOf } from "../../protocol/types.ts";
import type { Cli } from "../cli.ts";
import type { Group } from "../command.ts";
import { vmCommand } from "./subject.ts";

interface MoveOptions {
  target?: string;
  force?: boolean;
  wait?: boolean;
  forceLive?: boolean;
}

export function addMoveCommands(group: Group, cli: Cli): void {
  const moveCommand = (name: string, summary: string, example: string) =>
    vmCommand(group, name, summary, example)
      .option("-w, --wait", "wait until it is there, and fail if it does not arrive")
      .option("--force-live", "never shut it down to move it");
  const request = async (
    vm: string,
    action: ArgsOf<"vm.node.set">["action"],
    { target, force, wait, forceLive }: MoveOptions,
  ) =>
    cli.report(
      await cli.api.call("vm.node.set", { vm, action, node: target, force, wait, force_live: forceLive }),
    );

  moveCommand("migrate", "Take a VM to another node, and remember its own", "pvc vm migrate web1 -t hv2 --wait")
    .option("-t, --target <node>", "where to (default: its selector chooses)")
    .option("-f, --force", "migrate it although it is away from its own node")
    .action((vm, options) => request(vm, "migrate", options));

  moveCommand("unmigrate", "Bring a migrated VM back to its own node", "pvc vm unmigrate web1 --wait")
    .action((vm, options) => request(vm, "unmigrate", options));

  moveCommand("move", "Take a VM to another node for good", "pvc vm move web1 -t hv2 --wait")
    .option("-t, --target <node>", "where to (default: its selector chooses)")
    .action((vm, options) => request(vm, "move", options));
}
