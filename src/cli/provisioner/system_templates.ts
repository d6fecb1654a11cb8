/** `pvc provisioner template system`. */

import { Option } from "@commander-js/extra-typings";
import { systemInWords } from "../../model/hardware/choices.ts";
import { SELECTORS } from "../../model/values/selector.ts";
import type { Cli } from "../cli.ts";
import { type Group, group, wholeNumber } from "../command.ts";
import { systemParams, withSystemOptions } from "../vm/system_options.ts";
import { EntryCommands } from "./entries.ts";

function withSettings(command: ReturnType<EntryCommands["command"]>, { isNew }: { isNew: boolean }) {
  // Typed as for a new one. A change takes any of them as undefined too.
  const size = <Usage extends string>(usage: Usage, summary: string) =>
    new Option(usage, summary).argParser(wholeNumber(1)).makeOptionMandatory(isNew as true);
  return withSystemOptions(command)
    .addOption(size("-u, --vcpus <count>", "the number of vCPUs"))
    .addOption(size("-m, --vram <mib>", "memory in MiB"))
    .option("-s, --serial", "give it a serial console, and so a log")
    .option("-S, --no-serial", "give it no serial console")
    .option("-n, --vnc", "give it a VNC console")
    .option("-N, --no-vnc", "give it no VNC console")
    .option("-b, --vnc-bind <address>", "the address on which VNC listens")
    .option("--node-limit <nodes>", "the allowed nodes, with commas; empty allows all")
    .addOption(new Option("--node-selector <selector>", "how to choose its node").choices([...SELECTORS, "none"]))
    .option("--node-autostart", "start it the next time that its node is made ready")
    .option("--no-node-autostart", "do not")
    .addOption(
      new Option("--migration-method <method>", "none is live, or else by shutdown").choices([
        "none",
        "live",
        "shutdown",
      ]),
    )
    .option("--max-downtime <ms>", "how long a live migration may pause it", wholeNumber(0));
}

function paramsOf(options: ReturnType<ReturnType<typeof withSettings>["opts"]>) {
  return {
    ...systemParams(options),
    vcpus: options.vcpus,
    vram: options.vram,
    serial: options.serial,
    vnc: options.vnc,
    vnc_bind: options.vncBind,
    node_limit: options.nodeLimit,
    node_selector: options.nodeSelector,
    node_autostart: options.nodeAutostart,
    migration_method: options.migrationMethod,
    migration_max_downtime: options.maxDowntime,
  };
}

export function addSystemTemplateCommands(template: Group, cli: Cli): void {
  const system = group(template, "system", "Manage templates of hardware, consoles and placement");
  const entries = new EntryCommands(system, cli, {
    words: "template system",
    noun: "system template",
    sample: "small",
  });

  withSettings(entries.command("add", "Add a system template", "--vcpus 2 --vram 2048 --serial"), { isNew: true })
    .action(async (name, options) => {
      const { serial = false, vnc = false, maxDowntime = 300 } = options;
      const params = { ...paramsOf({ ...options, maxDowntime }), serial, vnc };
      cli.report(await cli.api.call("provisioner.system-template.add", { name, ...params }));
    });

  withSettings(entries.command("modify", "Change a system template; its VMs stay as they are", "--vram 4096"), {
    isNew: false,
  })
    .option("--default-hardware", "first forget the system, firmware, TPM, machine and CPU that it chooses")
    .action(async (name, options, command) => {
      if (Object.keys(options).length === 0) command.error("error: give a setting to change");
      const params = { ...paramsOf(options), default_hardware: options.defaultHardware };
      cli.report(await cli.api.call("provisioner.system-template.modify", { template: name, ...params }));
    });

  entries.addRemove((template) => cli.api.call("provisioner.system-template.remove", { template }));
  entries.addList((filter) => cli.api.list("provisioner.system-template.list", filter), {
    vCPUs: (row) => row.vcpu_count,
    "Memory (MiB)": (row) => row.vram_mb,
    Consoles: ({ serial, vnc, vnc_bind }) =>
      [...serial ? ["serial"] : [], ...vnc ? [vnc_bind ? `VNC on ${vnc_bind}` : "VNC"] : []].join(", "),
    Nodes: (row) => row.node_limit ?? "any",
    Selector: (row) => row.node_selector ?? "",
    Autostart: (row) => row.node_autostart ? "yes" : "no",
    Migration: (row) => row.migration_method ?? "",
    "Downtime (ms)": (row) => row.migration_max_downtime ?? "",
    Hardware: (row) => systemInWords(row),
  });
}
