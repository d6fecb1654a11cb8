/** `pvc provisioner create` and `pvc provisioner status`. */

import { Option } from "@commander-js/extra-typings";
import type { Cli } from "../cli.ts";
import { openTasks, showTask } from "../cluster/task.ts";
import { command, type Group, noWaitOption, repeated, waitOption, wholeNumber } from "../command.ts";
import { followTask } from "../follow_task.ts";
import { formatOption, LIST_FORMATS, showList } from "../output/format.ts";

async function listProvisioning(cli: Cli, format: typeof LIST_FORMATS[number]): Promise<void> {
  showList(cli, format, (await openTasks(cli)).filter(({ name }) => name === "provisioner.create"), {
    columns: {
      ID: (task) => task.id,
      State: (task) => task.state,
      Node: (task) => task.worker.replace(/.*@/, ""),
      VM: ({ kwargs }) => String(kwargs.vm_name),
      Profile: ({ kwargs }) => String(kwargs.profile_name),
      Define: ({ kwargs }) => kwargs.define_vm ? "yes" : "no",
      Start: ({ kwargs }) => kwargs.start_vm ? "yes" : "no",
    },
    raw: (task) => task.id,
    empty: "No VM is being provisioned.",
  });
}

export function addCreateCommands(provisioner: Group, cli: Cli): void {
  command(
    provisioner,
    "create",
    "Create a VM from a profile",
    "pvc provisioner create web1 debian",
    "pvc provisioner create web2 debian --script-arg release=bookworm --no-start",
    "pvc provisioner create win1 blank-100g --iso vms/windows-installer",
  )
    .argument("<name>", "the new VM's name")
    .argument("<profile>", "the profile to make it from")
    .option("-a, --script-arg <key=value>", "an argument for the script, over the profile's; repeat it", repeated)
    .addOption(new Option("-d, --define", "define the VM").default(true))
    .option("-D, --no-define", "make only its volumes")
    .addOption(new Option("-s, --start", "start the VM").default(true))
    .option("-S, --no-start", "leave it stopped")
    .option(
      "--iso <pool/volume>",
      "a volume for a CD drive, which boots while the first disk is blank; repeat it",
      repeated,
    )
    .option("--time-limit <seconds>", "how long the script may take (default: the cluster's)", wholeNumber(1))
    .addOption(waitOption()).addOption(noWaitOption())
    .action(async (name, profile, { scriptArg, define, start, iso, timeLimit, wait }) => {
      const params = { name, profile, arg: scriptArg, define_vm: define, start_vm: start, iso, time_limit: timeLimit };
      await followTask(cli, await cli.api.call("provisioner.create", params), wait);
    });

  command(
    provisioner,
    "status",
    "List the open provisioning jobs, or show one with its log",
    "pvc provisioner status",
    "pvc provisioner status 81a5ba08",
  )
    .argument("[id]", "the job to show; it may have ended")
    .addOption(formatOption(LIST_FORMATS))
    .action((id, { format }) => id === undefined ? listProvisioning(cli, format) : showTask(cli, id, format, false));
}
