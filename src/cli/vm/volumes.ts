/** `pvc vm volume`. */

import { Option } from "@commander-js/extra-typings";
import { DISK_BUSES } from "../../model/hardware/choices.ts";
import { Refusal } from "../../model/refusal.ts";
import type { VmReply } from "../../protocol/replies/vm.ts";
import type { Cli } from "../cli.ts";
import { type Group, group } from "../command.ts";
import { formatOption, LIST_FORMATS, show } from "../output/format.ts";
import { table } from "../output/table.ts";
import { applyDeviceEdit, withWhenOptions } from "./device_edit.ts";
import { fetchVm, vmCommand } from "./subject.ts";

const edits = () => import("../../model/domain/disks.ts");

/** The disk that shows the way to Ceph: the VM's own last one or, if it has none, another VM's. */
async function modelDisk(cli: Cli, vm: VmReply, volume: string) {
  const [, pool, name] = /^([^/]+)\/(.+)$/.exec(volume) ?? [];
  if (!pool || !name) throw new Refusal("invalid", `"${volume}" is not an RBD volume. Give it as POOL/VOLUME.`);
  const found = await cli.api.list("storage.volume.get", { pool, volume: name });
  if (!found.some((other) => other.name === name)) {
    throw new Refusal("missing", `There is no volume "${volume}". "pvc storage volume add" makes one.`);
  }
  const hasRbd = ({ disks }: VmReply): boolean => disks.some(({ type }) => type === "rbd");
  const model = hasRbd(vm) ? vm : (await cli.api.list("vm.list")).find(hasRbd);
  return model && (await edits()).lastRbdDisk(model.xml);
}

export function addVolumeCommands(parent: Group, cli: Cli): void {
  const volume = group(parent, "volume", "See, add and remove a VM's disks");

  vmCommand(volume, "get", "Show a VM's disks", "pvc vm volume get web1").addOption(formatOption(LIST_FORMATS))
    .action(async (vm, { format }) => {
      const { name, disks } = await fetchVm(cli, vm);
      const volumes = disks.map(({ name, dev, type, bus }) => ({ volume: name, disk_id: dev, protocol: type, bus }));
      show(cli, format, { name, volumes }, {
        raw: () => volumes.map(({ protocol, volume }) => `${protocol}:${volume}`).join(","),
        pretty: () =>
          table(cli.layout, volumes, {
            Volume: (disk) => disk.volume,
            ID: (disk) => disk.disk_id,
            Protocol: (disk) => disk.protocol,
            Bus: (disk) => disk.bus,
          }),
      });
    });

  withWhenOptions(vmCommand(volume, "add", "Give a VM another disk", "pvc vm volume add web1 vms/web1_data"))
    .argument("<volume>", "POOL/VOLUME, or the path of a raw file on the VM's node")
    .option("-d, --disk-id <id>", "its name in the XML, such as sdb (default: the first that is free)")
    .addOption(
      new Option("-b, --bus <bus>", "how the guest sees it").choices(DISK_BUSES).default("scsi" as const),
    )
    .addOption(new Option("-t, --type <type>", "where it is").choices(["rbd", "file"] as const).default("rbd" as const))
    .action(async (name, source, { diskId: target, bus, type, ...when }) => {
      const vm = await fetchVm(cli, name);
      if (type === "file" && !source.startsWith("/")) {
        throw new Refusal("invalid", `"${source}" is not an absolute path. Give the file's path on the VM's node.`);
      }
      const model = type === "rbd" ? await modelDisk(cli, vm, source) : undefined;
      await applyDeviceEdit(
        cli,
        vm,
        (await edits()).withDisk(vm.xml, { type, source, bus, target }, model),
        "attach",
        when,
      );
    });

  withWhenOptions(
    vmCommand(volume, "remove", "Take a disk from a VM; the volume stays", "pvc vm volume remove web1 vms/web1_data"),
  )
    .argument("<volume>", "POOL/VOLUME, or the path of a file")
    .action(async (name, source, when) => {
      const vm = await fetchVm(cli, name);
      await applyDeviceEdit(cli, vm, (await edits()).withoutDisk(vm.xml, source), "detach", when);
    });
}
