/** `pvc storage volume snapshot`. */

import { formatSize } from "../../model/values/size.ts";
import type { VolumeSnapshotReply } from "../../protocol/replies/volume.ts";
import type { Cli } from "../cli.ts";
import { command, type Group, group, yesOption } from "../command.ts";
import { formatOption, LIST_FORMATS, showList } from "../output/format.ts";

const fullName = ({ pool, volume, snapshot }: VolumeSnapshotReply): string => `${pool}/${volume}@${snapshot}`;

export function addSnapshotCommands(volumes: Group, cli: Cli): void {
  const snapshots = group(volumes, "snapshot", "Manage the snapshots of single volumes");
  const onSnapshot = (name: string, summary: string, more = "") =>
    command(snapshots, name, summary, `pvc storage volume snapshot ${name} vms web1_sda nightly${more}`)
      .argument("<pool>").argument("<volume>").argument("<name>");

  onSnapshot("add", "Take a snapshot of a volume")
    .action(async (pool, volume, snapshot) =>
      cli.report(await cli.api.call("storage.snapshot.add", { pool, volume, snapshot }))
    );

  onSnapshot("rename", "Rename a snapshot", " monday")
    .argument("<new_name>")
    .action(async (pool, volume, name, newName) =>
      cli.report(await cli.api.call("storage.snapshot.rename", { pool, volume, snapshot: name, new_name: newName }))
    );

  onSnapshot("remove", "Remove a snapshot")
    .addOption(yesOption())
    .action(async (pool, volume, name, { yes }) => {
      await cli.confirm(`Remove snapshot "${pool}/${volume}@${name}"?`, yes);
      cli.report(await cli.api.call("storage.snapshot.remove", { pool, volume, snapshot: name }));
    });

  onSnapshot("rollback", "Put a volume back to how it was at a snapshot")
    .addOption(yesOption())
    .action(async (pool, volume, name, { yes }) => {
      await cli.confirm(`Roll volume "${pool}/${volume}" back to "${name}", and lose what was written since?`, yes);
      cli.report(await cli.api.call("storage.snapshot.rollback", { pool, volume, snapshot: name }));
    });

  command(snapshots, "list", "List the snapshots", "pvc storage volume snapshot list --volume web1_sda")
    .argument("[limit]", "a regular expression for their names")
    .option("-p, --pool <pool>", "only those in this pool")
    .option("-o, --volume <volume>", "only those of this volume")
    .addOption(formatOption(LIST_FORMATS))
    .action(async (limit, { pool, volume, format }) => {
      if (pool) await cli.api.call("storage.pool.get", { pool });
      const rows = await cli.api.list("storage.snapshot.list", { limit, pool, volume });
      // PVC prints these on one line, and scripts split it at the spaces.
      if (format === "raw" && rows.length > 0) return cli.print(rows.map(fullName).join(" "));
      showList(cli, format, rows, {
        columns: {
          Name: ({ snapshot }) => snapshot,
          Volume: ({ volume }) => volume,
          Pool: ({ pool }) => pool,
          Size: ({ stats }) => formatSize(stats.size ?? 0),
          Created: ({ stats }) => stats.create_timestamp ?? "",
        },
        raw: fullName,
        empty: "No snapshot was found.",
      });
    });
}
