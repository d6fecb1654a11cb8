/** `pvc vm cdrom` and `pvc vm boot-order`. */

import type { Cli } from "../cli.ts";
import { type Group, group } from "../command.ts";
import { formatOption, LIST_FORMATS, show, showList } from "../output/format.ts";
import { table } from "../output/table.ts";
import { vmCommand } from "./subject.ts";

const DRIVE = ["-d, --drive <drive>", "such as sdb; needed only where there is a choice"] as const;

export function addDriveCommands(parent: Group, cli: Cli): void {
  const cdrom = group(parent, "cdrom", "See and change what is in a VM's CD drives");

  vmCommand(cdrom, "list", "List a VM's CD drives", "pvc vm cdrom list desk1").addOption(formatOption(LIST_FORMATS))
    .action(async (vm, { format }) =>
      showList(cli, format, await cli.api.call("vm.cdrom.list", { vm }), {
        columns: {
          Drive: ({ drive }) => drive,
          Bus: ({ bus }) => bus,
          Holds: ({ image, source }) => image ?? source ?? "nothing",
        },
        raw: ({ drive }) => drive,
        empty: `It has no CD drive. "pvc vm cdrom insert" adds one.`,
      })
    );

  vmCommand(cdrom, "insert", "Put an ISO into a drive, also while the VM runs", "pvc vm cdrom insert desk1 drivers")
    .argument("<image>", `an ISO that "pvc image list" shows; an admin may also give POOL/VOLUME`)
    .option(...DRIVE).option("-p, --pool <pool>", "needed if several pools have that image")
    .action(async (vm, iso, { drive, pool }) =>
      cli.report(await cli.api.call("vm.cdrom.insert", { vm, iso, drive, pool }))
    );

  vmCommand(cdrom, "eject", "Empty a drive, also while the VM runs", "pvc vm cdrom eject desk1 --drive sdb")
    .option(...DRIVE)
    .action(async (vm, { drive }) => cli.report(await cli.api.call("vm.cdrom.eject", { vm, drive })));

  vmCommand(parent, "boot-order", "Show or set what a VM boots from", "pvc vm boot-order desk1 cdrom disk")
    .argument("[device...]", "each a target such as sda, a MAC address, or disk, cdrom or network")
    .addOption(formatOption(LIST_FORMATS))
    .action(async (vm, given, { format }) => {
      const device = given.flatMap((list) => list.split(",")).filter(Boolean);
      if (device.length > 0) return cli.report(await cli.api.call("vm.boot-order.set", { vm, device }));
      const { boot, disks, drives, interfaces } = await cli.api.call("vm.hardware.get", { vm });
      const sourceOf = (key: string): string =>
        ([...disks, ...drives].find(({ target }) => target === key) ?? interfaces.find(({ mac }) => mac === key))
          ?.source ?? "empty";
      show(cli, format, boot, {
        raw: () => boot.join("\n"),
        pretty: () => table(cli.layout, boot, { Device: (key) => key, Source: sourceOf }),
      });
    });
}
