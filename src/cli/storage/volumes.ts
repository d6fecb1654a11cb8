/** `pvc storage volume`. */

import type { Cli } from "../cli.ts";
import { fileContent } from "../client/upload.ts";
import { command, type Group, group, OVERFILL, yesOption } from "../command.ts";
import { formatOption, LIST_FORMATS, showList } from "../output/format.ts";
import { sendFile } from "../send_file.ts";
import { addSnapshotCommands } from "./snapshots.ts";

export function addVolumeCommands(storage: Group, cli: Cli): void {
  const volumes = group(storage, "volume", "Manage the volumes that are VMs' disks");
  const onVolume = (name: string, summary: string, example: string) =>
    command(volumes, name, summary, `pvc storage volume ${name} ${example}`).argument("<pool>").argument("<name>");

  onVolume("add", "Add an empty volume", "vms web1_sda 20G")
    .argument("<size>", "bytes, or a number with K, M, G, T or P")
    .option("-f, --force", OVERFILL)
    .action(async (pool, volume, size, { force }) =>
      cli.report(await cli.api.call("storage.volume.add", { pool, volume, size, force }))
    );

  onVolume("upload", "Replace a volume's contents with a disk image", "vms web1_sda debian.qcow2 --format qcow2")
    .argument("<image_file>")
    .option("-f, --format <format>", "raw, qcow2, qed, vmdk, vdi, or vpc for VHD", "raw")
    .action(async (pool, name, file, { format }) => {
      const content = await fileContent(file);
      const args = { pool, volume: name, image_format: format, file_size: content.totalBytes };
      cli.report(await sendFile(cli, content, (upload) => cli.api.call("storage.volume.upload", args, upload)));
    });

  onVolume("remove", "Remove a volume and its snapshots", "vms web1_sda")
    .addOption(yesOption())
    .action(async (pool, name, { yes }) => {
      await cli.confirm(`Remove volume "${pool}/${name}" and its snapshots?`, yes);
      cli.report(await cli.api.call("storage.volume.remove", { pool, volume: name }));
    });

  onVolume("resize", "Resize a volume; a running guest sees it at once", "vms web1_sda 40G")
    .argument("<size>", "the new size")
    .option("-f, --force", `${OVERFILL}, or the volume shrinks`)
    .addOption(yesOption())
    .action(async (pool, name, size, { force, yes }) => {
      await cli.confirm(`Resize volume "${pool}/${name}" to ${size}?`, yes);
      cli.report(await cli.api.call("storage.volume.modify", { pool, volume: name, new_size: size, force }));
    });

  onVolume("rename", "Rename a volume, also in the stopped VMs that have it", "vms web1_sda web2_sda")
    .argument("<new_name>")
    .addOption(yesOption())
    .action(async (pool, name, newName, { yes }) => {
      await cli.confirm(`Rename volume "${pool}/${name}" to "${newName}"?`, yes);
      cli.report(await cli.api.call("storage.volume.modify", { pool, volume: name, new_name: newName }));
    });

  onVolume("clone", "Make an independent copy of a volume", "vms template web2_sda")
    .argument("<new_name>")
    .option("-f, --force", OVERFILL)
    .action(async (pool, name, newName, { force }) =>
      cli.report(await cli.api.call("storage.volume.clone", { pool, volume: name, new_volume: newName, force }))
    );

  onVolume("scan", "Read a volume from Ceph, and show its size", "vms web1_sda")
    .action(async (pool, name) => cli.report(await cli.api.call("storage.volume.scan", { pool, volume: name })));

  command(volumes, "list", "List the volumes", "pvc storage volume list --pool vms ^web")
    .argument("[limit]", "a regular expression for their names")
    .option("-p, --pool <pool>", "only those in this pool")
    .addOption(formatOption(LIST_FORMATS))
    .action(async (limit, { pool, format }) => {
      // A mistyped pool must not pass for an empty one.
      if (pool) await cli.api.call("storage.pool.get", { pool });
      showList(cli, format, await cli.api.list("storage.volume.list", { limit, pool }), {
        columns: {
          Name: ({ name }) => name,
          Pool: ({ pool }) => pool,
          Size: ({ stats }) => stats.size,
          Snapshots: ({ stats }) => stats.snapshot_count,
          Created: ({ stats }) => stats.create_timestamp,
        },
        raw: ({ pool, name }) => `${pool}/${name}`,
        empty: "No volume was found.",
      });
    });

  addSnapshotCommands(volumes, cli);
}
