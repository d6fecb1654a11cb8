/** `pvc vm hardware`, `firmware` and `seed`. */

import { Option } from "@commander-js/extra-typings";
import type { HardwareReply } from "../../protocol/replies/hardware.ts";
import { CONFIRMED } from "../../protocol/request.ts";
import type { Cli } from "../cli.ts";
import { type Group, group, noWaitOption, repeated, waitOption, wholeNumber, yesOption } from "../command.ts";
import { followTask } from "../follow_task.ts";
import { formatOption, PLAIN_FORMATS, show } from "../output/format.ts";
import type { Layout } from "../output/style.ts";
import { fields } from "../output/table.ts";
import { readMemoryMiB, withRestartOptions } from "./size.ts";
import { askToRestart, fetchVm, vmCommand } from "./subject.ts";
import { systemParams, UEFI_VARS, withSystemOptions } from "./system_options.ts";

function report(layout: Layout, hardware: HardwareReply): string {
  const lines = (some: HardwareReply["drives"]): string =>
    some.map(({ target, bus, source }) => `${target} (${bus}): ${source ?? "empty"}`).join("\n");
  const onNode = hardware.state_on_node && `on the disk of ${hardware.state_on_node}, until the VM is next off`;
  return fields(layout, {
    System: hardware.os ?? undefined,
    Firmware: hardware.firmware,
    TPM: hardware.tpm ? "yes" : "no",
    "Firmware state": onNode ? { text: onNode, tone: "bad" } : hardware.state_volumes.join("\n") || undefined,
    Machine: hardware.machine,
    CPU: hardware.cpu,
    vCPUs: hardware.vcpus,
    Memory: `${hardware.memory} MiB`,
    Disks: lines(hardware.disks),
    "CD drives": lines(hardware.drives),
    Cards: hardware.interfaces.map(({ mac, model, source }) => `${mac} (${model ?? "default"}): ${source}`).join("\n"),
    "Boot order": hardware.boot.join(", "),
  });
}

export function addHardwareCommands(parent: Group, cli: Cli): void {
  const hardware = group(parent, "hardware", "See and set a VM's firmware, TPM, machine, CPU, buses and cards");

  vmCommand(hardware, "get", "Show a VM's hardware, as its next boot will have it", "pvc vm hardware get desk1")
    .addOption(formatOption(PLAIN_FORMATS))
    .action(async (vm, { format }) => {
      const reply = await cli.api.call("vm.hardware.get", { vm });
      show(cli, format, reply, { pretty: () => report(cli.layout, reply) });
    });

  const example = "pvc vm hardware set desk1 --bus scsi --card virtio --restart";
  withSystemOptions(withRestartOptions(vmCommand(hardware, "set", "Change a VM's hardware", example)))
    .option("--vcpus <count>", "its number of vCPUs", wholeNumber(1))
    .option("--memory <size>", "MiB, or a size such as 2G", readMemoryMiB)
    .option("--bus <bus>", "BUS for every disk, or TARGET=BUS for one disk or drive; may be repeated", repeated)
    .option("--card <model>", "MODEL for every interface, or MAC=MODEL for one; may be repeated", repeated)
    .action(async (name, { vcpus, memory, bus, card, restart, yes, ...system }, command) => {
      const params = { vcpus, memory, bus, card, ...systemParams(system) };
      if (Object.values(params).every((value) => value === undefined)) {
        command.error(`error: give something to change; "pvc vm hardware get" shows it`);
      }
      const vm = await fetchVm(cli, name);
      restart ??= await askToRestart(cli, vm, yes);
      cli.report(await cli.api.call("vm.hardware.set", { vm: vm.uuid, ...params, restart }));
    });

  const firmware = group(parent, "firmware", "Manage a VM's UEFI variables and its TPM");

  vmCommand(
    firmware,
    "reset",
    "Give a VM that is off new UEFI variables, a new TPM, or both",
    "pvc vm firmware reset desk1 --tpm",
  )
    .option("--variables", "only its UEFI variables: boot entries and keys")
    .option("--tpm", "only its TPM")
    .addOption(
      new Option("--firmware <firmware>", "change to this firmware too").choices(["uefi", "uefi-secure"] as const),
    )
    .option(...UEFI_VARS)
    .addOption(waitOption()).addOption(noWaitOption()).addOption(yesOption())
    .action(async (vm, { variables, tpm, firmware, uefiVars, wait, yes }) => {
      await cli.confirm(
        `Reset the firmware of VM "${vm}"? A disk that is sealed to it will need its recovery key.`,
        yes,
      );
      const params = { variables, tpm, firmware, uefi_vars: uefiVars, ...CONFIRMED };
      await followTask(cli, await cli.api.call("vm.firmware.reset", { vm, ...params }), wait);
    });

  vmCommand(parent, "seed", "Give a seed disk for cloud-init to a VM that has none", "pvc vm seed web1")
    .addOption(waitOption()).addOption(noWaitOption())
    .action(async (vm, { wait }) => followTask(cli, await cli.api.call("vm.seed.add", { vm }), wait));
}
