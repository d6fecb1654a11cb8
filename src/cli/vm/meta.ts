/** `pvc vm meta`, and the same settings on a new VM. */

import { type Command, Option } from "@commander-js/extra-typings";
import { POWEROFF_ACTIONS } from "../../model/hardware/choices.ts";
import { SELECTORS } from "../../model/values/selector.ts";
import type { Cli } from "../cli.ts";
import { command, type Group, wholeNumber } from "../command.ts";

export const TARGET = ["-t, --target <node>", "its node (default: the selector chooses)"] as const;

export function withMetaOptions(command: Command) {
  return command
    .option("-l, --limit <nodes>", "the nodes that it may run on, with commas; empty allows all")
    .addOption(
      new Option("-s, --node-selector <selector>", "how a node is chosen for it; none is the cluster's default")
        .choices([...SELECTORS, "none"]),
    )
    .option("-a, --autostart", "start it the next time that its node is made ready")
    .option("-A, --no-autostart", "leave it off then")
    .addOption(
      new Option("-m, --method <method>", "how it migrates; none is live, or else by shutdown")
        .choices(["none", "live", "shutdown"]),
    )
    .option("-d, --max-downtime <ms>", "the longest pause of a live migration; a new VM has 300", wholeNumber(1))
    .option("--anti-affinity <group>", "keep it apart from the group's other VMs; empty leaves the group")
    .option("--priority <number>", "higher is recovered first; a new VM has 0", wholeNumber())
    .addOption(
      new Option("--on-poweroff <action>", "what follows when the guest powers itself off").choices(POWEROFF_ACTIONS),
    );
}

interface MetaOptions {
  limit?: string;
  nodeSelector?: string;
  autostart?: boolean;
  method?: string;
  maxDowntime?: number;
  antiAffinity?: string;
  priority?: number;
  onPoweroff?: typeof POWEROFF_ACTIONS[number];
}

export function metaParams(options: MetaOptions) {
  return {
    limit: options.limit,
    selector: options.nodeSelector,
    autostart: options.autostart,
    migration_method: options.method,
    migration_max_downtime: options.maxDowntime,
    anti_affinity: options.antiAffinity,
    priority: options.priority,
    on_poweroff: options.onPoweroff,
  };
}

export function addMetaCommand(parent: Group, cli: Cli): void {
  withMetaOptions(
    command(parent, "meta", "Change where and how a VM runs", "pvc vm meta db1 --anti-affinity db --priority 10"),
  )
    .argument("<vm>", "the VM's name or UUID")
    .option("-p, --profile <name>", "the provisioner's profile that it belongs to")
    .action(async (vm, options, command) => {
      if (Object.keys(options).length === 0) command.error(`error: give a setting to change; "pvc vm info" shows them`);
      cli.report(await cli.api.call("vm.meta.set", { vm, ...metaParams(options), profile: options.profile }));
    });
}
