/** `pvc vm create` and `pvc vm clone`. */

import { Option } from "@commander-js/extra-typings";
import { parseSshKeys } from "../../model/cloud_init/ssh_keys.ts";
import { CARD_MODELS } from "../../model/hardware/choices.ts";
import type { Cli } from "../cli.ts";
import { command, type Group, noWaitOption, OVERFILL, repeated, waitOption, wholeNumber } from "../command.ts";
import { readTextFile } from "../files.ts";
import { followTask, untilTaskSucceeds } from "../follow_task.ts";
import { formatOption, PLAIN_FORMATS, show } from "../output/format.ts";
import { systemParams, UEFI_VARS, withSystemOptions } from "./system_options.ts";
import { metaParams, TARGET, withMetaOptions } from "./meta.ts";
import { readMemoryMiB } from "./size.ts";
import { fetchVm, vmCommand } from "./subject.ts";

const NETWORK_CONFIG = ["--network-config <file>", "cloud-init's network config, for static addresses"] as const;

/** It is checked here, so that a private key never leaves this machine. */
async function readKeys(cli: Cli, fileOrKey: string): Promise<string[]> {
  if (/\sAAAA|PRIVATE KEY/.test(fileOrKey)) return parseSshKeys(fileOrKey, "--ssh-key");
  // A shell leaves the tilde in --ssh-key=~/… as it is.
  const path = fileOrKey.replace(/^~(?=\/)/, (tilde) => cli.terminal.env("HOME") ?? tilde);
  return parseSshKeys(await readTextFile(cli, path), path);
}

export function addCreationCommands(group: Group, cli: Cli): void {
  const textOf = (path: string | undefined) => path === undefined ? undefined : readTextFile(cli, path);
  const examples = [
    "pvc vm create web1 --image debian --vcpus 2 --memory 2G --disk 20G --network 100 --ssh-key id.pub",
    "pvc vm create desk1 --os windows --iso win11 --iso drivers --disk 64G --memory 8G --network office",
  ] as const;

  withSystemOptions(withMetaOptions(command(group, "create", "Create a VM, and start it", ...examples)))
    .argument("<name>", "its name, which is also its host name")
    .option("--image <image>", `what its first disk begins as: one that "pvc image list" shows (default: blank)`)
    .option("--iso <image>", "an ISO in a CD drive, which boots while the disk is blank; may be repeated", repeated)
    .option("--pool <pool>", "for its disks; needed if several pools could be meant")
    .option(...UEFI_VARS)
    .option("--vcpus <count>", "its number of vCPUs (default: 1; for Windows 2)", wholeNumber(1))
    .option("--memory <size>", "MiB, or a size such as 2G (default: 1G; for Windows 4G)", readMemoryMiB)
    .option("--disk <disk>", "SIZE[,pool=POOL][,bus=BUS]; may be repeated (default: the image's size)", repeated)
    .option("--network <network>", "a VNI or a description; may be repeated", repeated)
    .option("--mac <mac>", "the MAC address on each network in turn", repeated)
    .addOption(new Option("--card <model>", "the model of its network cards").choices(CARD_MODELS))
    .option("--address <address>", "IPv4[/PREFIX] or dhcp, on each network in turn", repeated)
    .option("--gateway <address>", "for a static address on a network that is not managed")
    .option("--dns <address>", "a name server, for a static address; may be repeated", repeated)
    .option("--ssh-key <file>", "a file of public keys, or a key itself; may be repeated", repeated)
    .option("--user-data <file>", "user data for cloud-init; - is standard input")
    .option(...NETWORK_CONFIG)
    .option("--seed-disk", "give it a seed for cloud-init even with no image, key or user data")
    .option(...TARGET)
    .option("-g, --tag <tag>", "a tag; may be repeated", repeated)
    .option("--no-start", "leave it stopped")
    .option("--force", OVERFILL)
    .addOption(waitOption()).addOption(noWaitOption()).addOption(formatOption(PLAIN_FORMATS))
    .action(async (name, options) => {
      const { image, iso, pool, vcpus, memory, disk, network, mac, card, address, gateway, dns } = options;
      const { start, force, wait, format } = options;
      const task = await cli.api.call("vm.create", {
        vm: name,
        ...{ image, iso, pool, vcpus, memory, disk, network, mac, card, address, gateway, dns, start, force },
        ...{ ...systemParams(options), ...metaParams(options) },
        uefi_vars: options.uefiVars,
        ssh_key: (await Promise.all((options.sshKey ?? []).map((key) => readKeys(cli, key)))).flat(),
        userdata: await textOf(options.userData),
        network_config: await textOf(options.networkConfig),
        seed_disk: options.seedDisk,
        node: options.target,
        user_tags: options.tag,
      });
      if (format === "pretty") return await followTask(cli, task, wait);
      if (wait) await untilTaskSucceeds(cli, task.task_id);
      show(cli, format, wait ? await fetchVm(cli, name) : task, {});
    });

  vmCommand(group, "clone", "Copy a VM and its disks; the copy has its own UUID and MACs", "pvc vm clone web1 web2")
    .argument("<name>", "the copy's name")
    .option("--start", "start the copy")
    .option("--keep-tpm", "copy its TPM too, with all that is sealed in it (default: a new one)")
    .option(...TARGET)
    .option(...NETWORK_CONFIG)
    .option("--force", OVERFILL)
    .addOption(waitOption()).addOption(noWaitOption())
    .action(async (vm, name, { start, keepTpm, target, networkConfig, force, wait }) => {
      const params = { new_name: name, start, node: target, network_config: await textOf(networkConfig), force };
      await followTask(cli, await cli.api.call("vm.clone", { vm, ...params, keep_tpm: keepTpm }), wait);
    });
}
