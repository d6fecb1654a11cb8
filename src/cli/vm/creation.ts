/** `pvc vm create` and `pvc vm clone`. */

import { parseSshKeys } from "../../model/cloud_init/ssh_keys.ts";
import type { Cli } from "../cli.ts";
import { command, type Group, noWaitOption, OVERFILL, repeated, waitOption, wholeNumber } from "../command.ts";
import { readTextFile } from "../files.ts";
import { followTask } from "../follow_task.ts";
import { metaParams, TARGET, withMetaOptions } from "./meta.ts";
import { readMemoryMiB } from "./size.ts";
import { vmCommand } from "./subject.ts";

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
  const example = "pvc vm create web1 --image debian --vcpus 2 --memory 2G --disk 20G --network 100 --ssh-key id.pub";

  withMetaOptions(command(group, "create", "Create a VM from an image, and start it", example))
    .argument("<name>", "its name, which is also its host name")
    .requiredOption("--image <image>", `one that "pvc image list" shows`)
    .option("--pool <pool>", "needed if several pools have that image")
    .option("--vcpus <count>", "its number of vCPUs", wholeNumber(1), 1)
    .option("--memory <size>", "MiB, or a size such as 2G", readMemoryMiB, 1024)
    .option("--disk <size>", "a size such as 20G (default: the image's)")
    .option("--network <network>", "a VNI or a description; may be repeated", repeated)
    .option("--ssh-key <file>", "a file of public keys, or a key itself; may be repeated", repeated)
    .option("--user-data <file>", "user data for cloud-init; - is standard input")
    .option(...NETWORK_CONFIG)
    .option("--seed-disk", "put cloud-init's data on a disk, even on a managed network")
    .option(...TARGET)
    .option("-g, --tag <tag>", "a tag; may be repeated", repeated)
    .option("--no-start", "leave it stopped")
    .option("--force", OVERFILL)
    .addOption(waitOption()).addOption(noWaitOption())
    .action(async (name, options) => {
      const { image, pool, vcpus, memory, disk, network, start, force } = options;
      const task = await cli.api.call("vm.create", {
        vm: name,
        ...{ image, pool, vcpus, memory, disk, network, start, force, ...metaParams(options) },
        ssh_key: (await Promise.all((options.sshKey ?? []).map((key) => readKeys(cli, key)))).flat(),
        userdata: await textOf(options.userData),
        network_config: await textOf(options.networkConfig),
        seed_disk: options.seedDisk,
        node: options.target,
        user_tags: options.tag,
      });
      await followTask(cli, task, options.wait);
    });

  vmCommand(group, "clone", "Copy a VM and its disks; the copy has its own UUID and MACs", "pvc vm clone web1 web2")
    .argument("<name>", "the copy's name")
    .option("--start", "start the copy")
    .option(...TARGET)
    .option(...NETWORK_CONFIG)
    .option("--force", OVERFILL)
    .addOption(waitOption()).addOption(noWaitOption())
    .action(async (vm, name, { start, target, networkConfig, force, wait }) => {
      const params = { new_name: name, start, node: target, network_config: await textOf(networkConfig), force };
      await followTask(cli, await cli.api.call("vm.clone", { vm, ...params }), wait);
    });
}
