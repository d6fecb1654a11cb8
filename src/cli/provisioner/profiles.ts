/** `pvc provisioner profile`. */

import { Option } from "@commander-js/extra-typings";
import type { Params } from "../../model/api_params.ts";
import type { ProfileReply } from "../../protocol/replies/catalogue.ts";
import type { Cli } from "../cli.ts";
import { type Group, group, repeated } from "../command.ts";
import { EntryCommands } from "./entries.ts";

function withParts(command: ReturnType<EntryCommands["command"]>, { isNew }: { isNew: boolean }) {
  const needed = (usage: string, summary: string) => new Option(usage, summary).makeOptionMandatory(isNew);
  command.addOption(needed("-s, --system-template <template>", "its vCPUs, memory and consoles"));
  command.addOption(needed("-x, --script <script>", "what installs it; the one named empty does nothing"));
  return command
    .option("-n, --network-template <template>", "its interfaces; '' for none")
    .option("-t, --storage-template <template>", "its disks; '' for none")
    .option("-u, --userdata <userdata>", "what cloud-init is given; '' for none")
    .option("-a, --script-arg <key=value>", "for the script; repeat it for more", repeated);
}

function paramsOf(options: Params): Params {
  return {
    system_template: options.systemTemplate,
    network_template: options.networkTemplate,
    storage_template: options.storageTemplate,
    userdata: options.userdata,
    script: options.script,
    arg: options.scriptArg ?? (options.deleteScriptArgs ? "" : undefined),
  };
}

export function addProfileCommands(provisioner: Group, cli: Cli): void {
  const profile = group(provisioner, "profile", "Manage the profiles that VMs are made from");
  const entries = new EntryCommands(profile, cli, { words: "profile", noun: "profile", sample: "web" });

  withParts(entries.command("add", "Add a profile", "-s small -n office -t root20 -u basic -x debootstrap"), {
    isNew: true,
  })
    .addOption(
      new Option("-p, --profile-type <type>", "ova takes the disks from an OVA").choices(["provisioner", "ova"])
        .default("provisioner"),
    )
    .option("-o, --ova <ova>", "the OVA, for that type")
    .action(async (name, options) => {
      const params = { name, profile_type: options.profileType, ova: options.ova, ...paramsOf(options) };
      cli.report(await cli.api.post(entries.path(), params));
    });

  withParts(entries.command("modify", "Change a profile; new script arguments replace the old ones", "-s large"), {
    isNew: false,
  })
    .option("-d, --delete-script-args", "remove the script arguments")
    .action(async (name, options, command) => {
      if (Object.keys(options).length === 0) command.error("error: give a part to change");
      cli.report(await cli.api.put(entries.path(name), paramsOf(options)));
    });

  entries.addRemove();
  const shown = (name: string): string => name === "N/A" ? "" : name;
  entries.addList<ProfileReply>({
    System: (row) => row.system_template,
    Network: (row) => shown(row.network_template),
    Storage: (row) => shown(row.storage_template),
    "User data": (row) => shown(row.userdata),
    Script: (row) => shown(row.script),
    OVA: (row) => shown(row.ova),
    Arguments: (row) => row.arguments.join(", "),
  });
}
