/** `pvc provisioner profile`. */

import { Option } from "@commander-js/extra-typings";
import type { Cli } from "../cli.ts";
import { type Group, group, repeated } from "../command.ts";
import { EntryCommands } from "./entries.ts";

function withParts(command: ReturnType<EntryCommands["command"]>, { isNew }: { isNew: boolean }) {
  // Typed as for a new one. A change takes any of them as undefined too.
  const needed = <Usage extends string>(usage: Usage, summary: string) =>
    new Option(usage, summary).makeOptionMandatory(isNew as true);
  return command
    .addOption(needed("-s, --system-template <template>", "its vCPUs, memory and consoles"))
    .addOption(needed("-x, --script <script>", "what installs it; the one named empty does nothing"))
    .option("-n, --network-template <template>", "its interfaces; '' for none")
    .option("-t, --storage-template <template>", "its disks; '' for none")
    .option("-u, --userdata <userdata>", "what cloud-init is given; '' for none")
    .option("-a, --script-arg <key=value>", "for the script; repeat it for more", repeated);
}

function paramsOf(options: ReturnType<ReturnType<typeof withParts>["opts"]> & { deleteScriptArgs?: true }) {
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
      cli.report(await cli.api.call("provisioner.profile.add", params));
    });

  withParts(entries.command("modify", "Change a profile; new script arguments replace the old ones", "-s large"), {
    isNew: false,
  })
    .option("-d, --delete-script-args", "remove the script arguments")
    .action(async (name, options, command) => {
      if (Object.keys(options).length === 0) command.error("error: give a part to change");
      cli.report(await cli.api.call("provisioner.profile.modify", { profile: name, ...paramsOf(options) }));
    });

  entries.addRemove((profile) => cli.api.call("provisioner.profile.remove", { profile }));
  const shown = (name: string): string => name === "N/A" ? "" : name;
  entries.addList((filter) => cli.api.list("provisioner.profile.list", filter), {
    System: (row) => row.system_template,
    Network: (row) => shown(row.network_template),
    Storage: (row) => shown(row.storage_template),
    "User data": (row) => shown(row.userdata),
    Script: (row) => shown(row.script),
    OVA: (row) => shown(row.ova),
    Arguments: (row) => row.arguments.join(", "),
  });
}
