/** `pvc storage volume`. */

import type { VolumeReply } from "../../protocol/replies/volume.ts";
import type { Cli } from "../cli.ts";
import { apiPath } from "../client/api_client.ts";
import { fileContent } from "../client/upload.ts";
import { command, type Group, group, OVERFILL, yesOption } from "../command.ts";
import { formatOption, LIST_FORMATS, showList } from "../output/format.ts";
import { sendFile } from "../send_file.ts";
import { addSnapshotCommands } from "./snapshots.ts";

const pathOf = (pool: string, name: string): string => apiPath`/storage/ceph/volume/${pool}/${name}`;

export function addVolumeCommands(storage: Group, cli: Cli): void {
  const volumes = group(storage, "volume", "Manage the volumes that are VMs' disks");
  const onVolume = (name: string, summary: string, example: string) =>
    command(volumes, name, summary, `pvc storage volume ${name} ${example}`).argument("<pool>").argument("<name>");

  onVolume("add", "Add an empty volume", "vms web1_sda 20G")
    .argument("<size>", "bytes, or a number with K, M, G, T or P")
    .option("-f, --force", OVERFILL)
    .action(async (pool, volume, size, { force }) =>
      cli.report(await cli.api.post("/storage/ceph/volume", { pool, volume, size, force }))
    );

  onVolume("upload", "Replace a volume's contents with a disk image", "vms web1_sda debian.qcow2 --format qcow2")
    .argument("<image_file>")
    .option("-f, --format <format>", "raw, qcow2, qed, vmdk, vdi, or vpc for VHD", "raw")
    .action(async (pool, name, file, { format }) => {
      const path = `${pathOf(pool, name)}/upload`;
      const content = await fileContent(file);
      cli.report(await sendFile(cli, path, { image_format: format, file_size: content.totalBytes }, content));
    });

  onVolume("remove", "Remove a volume and its snapshots", "vms web1_sda")
    .addOption(yesOption())
    .action(async (pool, name, { yes }) => {
      await cli.confirm(`Remove volume "${pool}/${name}" and its snapshots?`, yes);
      cli.report(await cli.api.delete(pathOf(pool, name)));
    });

  onVolume("resize", "Resize a volume; a running guest sees it at once", "vms web1_sda 40G")
    .argument("<size>", "the new size")
    .option("-f, --force", `${OVERFILL}, or the volume shrinks`)
    .addOption(yesOption())
    .action(async (pool, name, size, { force, yes }) => {
      await cli.confirm(`Resize volume "${pool}/${name}" to ${size}?`, yes);
      cli.report(await cli.api.put(pathOf(pool, name), { new_size: size, force }));
    });

  onVolume("rename", "Rename a volume, also in the stopped VMs that have it", "vms web1_sda web2_sda")
    .argument("<new_name>")
    .addOption(yesOption())
    .action(async (pool, name, newName, { yes }) => {
      await cli.confirm(`Rename volume "${pool}/${name}" to "${newName}"?`, yes);
      cli.report(await cli.api.put(pathOf(pool, name), { new_name: newName }));
    });

  onVolume("clone", "Make an independent copy of a volume", "vms template web2_sda")
    .argument("<new_name>")
    .option("-f, --force", OVERFILL)
    .action(async (pool, name, newName, { force }) =>
      cli.report(await cli.api.post(`${pathOf(pool, name)}/clone`, { new_volume: newName, force }))
    );

  onVolume("scan", "Read a volume from Ceph, and show its size", "vms web1_sda")
    .action(async (pool, name) => cli.report(await cli.api.post(`${pathOf(pool, name)}/scan`)));

  command(volumes, "list", "List the volumes", "pvc storage volume list --pool vms ^web")
    .argument("[limit]", "a regular expression for their names")
    .option("-p, --pool <pool>", "only those in this pool")
    .addOption(formatOption(LIST_FORMATS))
    .action(async (limit, { pool, format }) => {
      // A mistyped pool must not pass for an empty one.
      if (pool) await cli.api.get(apiPath`/storage/ceph/pool/${pool}`);
      showList(cli, format, await cli.api.list<VolumeReply>("/storage/ceph/volume", { limit, pool }), {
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
