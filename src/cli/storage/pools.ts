/** `pvc storage pool`. */

import { Option } from "@commander-js/extra-typings";
import { CONFIRMED } from "../../protocol/request.ts";
import { formatSize } from "../../model/values/size.ts";
import type { Cli } from "../cli.ts";
import { command, type Group, group, wholeNumber, yesOption } from "../command.ts";
import { formatOption, LIST_FORMATS, showList } from "../output/format.ts";
import { fullnessCell } from "../output/states.ts";

export function addPoolCommands(storage: Group, cli: Cli): void {
  const pool = group(storage, "pool", "Manage the pools that hold volumes");

  command(pool, "add", "Add a pool", "pvc storage pool add vms 128", "pvc storage pool add fast 64 --tier nvme")
    .argument("<name>")
    .argument("<pgs>", "placement groups: a power of two, near 100 x OSDs / copies", wholeNumber(1))
    .addOption(
      new Option("-t, --tier <tier>", "use only OSDs of this class").choices(["default", "hdd", "ssd", "nvme"])
        .default("default"),
    )
    .option("--replcfg <config>", "copies to keep, and how many a write needs", "copies=3,mincopies=2")
    .action(async (pool, pgs, options) =>
      cli.report(await cli.api.call("storage.pool.add", { pool, pgs, ...options }))
    );

  command(pool, "remove", "Remove a pool and every volume in it", "pvc storage pool remove fast")
    .argument("<pool>")
    .addOption(yesOption())
    .action(async (name, { yes }) => {
      await cli.confirm(`Remove pool "${name}" and every volume in it?`, yes);
      cli.report(await cli.api.call("storage.pool.remove", { pool: name, ...CONFIRMED }));
    });

  command(pool, "set-pgs", "Set a pool's number of placement groups", "pvc storage pool set-pgs vms 256")
    .argument("<pool>")
    .argument("<pgs>", "a power of two", wholeNumber(1))
    .addOption(yesOption())
    .action(async (name, pgs, { yes }) => {
      await cli.confirm(`Give pool "${name}" ${pgs} placement groups? Ceph will move much of its data.`, yes);
      cli.report(await cli.api.call("storage.pool.set-pgs", { pool: name, pgs }));
    });

  command(pool, "list", "List the pools", "pvc storage pool list")
    .argument("[limit]", "a regular expression for their names")
    .addOption(formatOption(LIST_FORMATS))
    .action(async (limit, { format }) =>
      showList(cli, format, await cli.api.list("storage.pool.list", { limit }), {
        columns: {
          ID: ({ stats }) => stats.id,
          Name: ({ name }) => name,
          Tier: ({ tier }) => tier,
          PGs: ({ pgs }) => pgs,
          Copies: ({ copies, mincopies }) => copies === undefined ? "" : `${copies} (min ${mincopies})`,
          Volumes: ({ volume_count }) => volume_count,
          Stored: ({ stats }) => formatSize(stats.stored_bytes ?? 0),
          Free: ({ stats }) => formatSize(stats.free_bytes ?? 0),
          Full: ({ stats }) => fullnessCell(100 * (stats.used_percent ?? 0)),
          Objects: ({ stats }) => stats.num_objects,
          Degraded: ({ stats }) => stats.num_objects_degraded,
        },
        raw: ({ name }) => name,
        empty: "No pool was found.",
      })
    );
}
