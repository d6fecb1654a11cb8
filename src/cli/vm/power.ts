/** Starting and stopping VMs. */

import type { ArgsOf } from "../../protocol/types.ts";
import type { Cli } from "../cli.ts";
import { type Group, noWaitOption, waitOption, yesOption } from "../command.ts";
import { followTask } from "../follow_task.ts";
import { vmCommand } from "./subject.ts";

export function addPowerCommands(group: Group, cli: Cli): void {
  const setState = async (
    vm: string,
    state: ArgsOf<"vm.state.set">["state"],
    { force, wait }: { force?: boolean; wait?: boolean },
  ) => cli.report(await cli.api.call("vm.state.set", { vm, state, force, wait }));

  vmCommand(group, "start", "Start a VM, and keep it running", "pvc vm start web1 --wait")
    .option("--force", "start it although it is a mirror, or work on it is unfinished")
    .option("-w, --wait", "wait until it runs, and fail if it does not")
    .action((vm, options) => setState(vm, "start", options));

  vmCommand(group, "restart", "Shut a VM down, and start it with its present XML", "pvc vm restart web1 --wait")
    .option("-w, --wait", "wait until it runs again").addOption(yesOption())
    .action(async (vm, options) => {
      await cli.confirm(`Restart VM "${vm}"?`, options.yes);
      await setState(vm, "restart", options);
    });

  vmCommand(group, "shutdown", "Ask a guest to power off, and stop it if it will not", "pvc vm shutdown web1 --wait")
    .option("-w, --wait", "wait until it is off").addOption(yesOption())
    .action(async (vm, options) => {
      await cli.confirm(`Shut down VM "${vm}"?`, options.yes);
      await setState(vm, "shutdown", options);
    });

  // These two wait unasked, because the next line of a script may need the VM to be off.
  vmCommand(group, "stop", "Pull a VM's plug", "pvc vm stop web1")
    .option("--force", "stop it although it is a mirror, or work on it is unfinished")
    .addOption(waitOption()).addOption(noWaitOption()).addOption(yesOption())
    .action(async (vm, options) => {
      await cli.confirm(`Stop VM "${vm}" without asking its guest?`, options.yes);
      await setState(vm, "stop", options);
    });

  vmCommand(group, "disable", "Shut a VM down, and mark it as meant to be off", "pvc vm disable web1")
    .option("--force", "pull its plug instead of asking the guest")
    .addOption(waitOption()).addOption(noWaitOption()).addOption(yesOption())
    .action(async (vm, options) => {
      await cli.confirm(`${options.force ? "Stop" : "Shut down"} and disable VM "${vm}"?`, options.yes);
      await setState(vm, "disable", options);
    });

  vmCommand(group, "flush-locks", "Break stale locks on the volumes of a VM that is off", "pvc vm flush-locks web1")
    .addOption(waitOption()).addOption(noWaitOption())
    .action(async (vm, { wait }) => followTask(cli, await cli.api.call("vm.locks.flush", { vm }), wait));
}
