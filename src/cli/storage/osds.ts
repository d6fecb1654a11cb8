/** `pvc storage osd`. */

import { CONFIRMED } from "../../protocol/request.ts";
import type { Cli } from "../cli.ts";
import { command, type Group, group, noWaitOption, waitOption, wholeNumber, yesOption } from "../command.ts";
import { followTask } from "../follow_task.ts";
import { formatOption, LIST_FORMATS, showList } from "../output/format.ts";
import { fullnessCell } from "../output/states.ts";

const DEVICE = "/dev/NAME, detect:MODEL:SIZE:INDEX, or for trials file:/PATH:SIZE";
const EXT_DB = ["-d, --ext-db", "give it an external database, of 5% of its size unless -r or -s is given"] as const;
const EXT_DB_RATIO = ["-r, --ext-db-ratio <ratio>", "an external database of this share of its size"] as const;
const EXT_DB_SIZE = ["-s, --ext-db-size <size>", "an external database of this size"] as const;

function taskCommand(parent: Group, name: string, summary: string, example: string) {
  const words = parent.name() === "osd" ? "storage osd" : "storage";
  return command(parent, name, summary, `pvc ${words} ${name} ${example}`)
    .addOption(waitOption()).addOption(noWaitOption()).addOption(yesOption());
}

function databaseParams({ extDb, extDbRatio, extDbSize }: { extDb?: true; extDbRatio?: string; extDbSize?: string }) {
  return { ext_db: extDb, ext_db_ratio: extDbRatio, ext_db_size: extDbSize };
}

function addDiskCommands(storage: Group, osd: Group, cli: Cli): void {
  for (const parent of [osd, storage]) {
    taskCommand(parent, "create-db-vg", "Give a node a fast device for its OSDs' databases", "hv1 /dev/nvme0n1")
      .argument("<node>")
      .argument("<device>", "/dev/NAME or detect:MODEL:SIZE:INDEX")
      .option("--force", "wipe a device that holds data")
      .action(async (node, device, { force, wait, yes }) => {
        await cli.confirm(`${force ? "Wipe" : "Take"} ${device} on ${node} for OSD databases?`, yes);
        await followTask(cli, await cli.api.call("storage.osd.create-db-vg", { node, device, force }), wait);
      });
  }

  taskCommand(osd, "add", "Add OSDs on a device", "hv1 /dev/sdb")
    .argument("<node>")
    .argument("<device>", DEVICE)
    .option("-w, --weight <weight>", "its share of the data; keep it in proportion to the sizes", "1.0")
    .option(...EXT_DB).option(...EXT_DB_RATIO).option(...EXT_DB_SIZE)
    .option("-c, --osd-count <count>", "split the device among this many OSDs", wholeNumber(1))
    .option("--force", "wipe a device that holds data")
    .action(async (node, device, { weight, osdCount, force, wait, yes, ...database }) => {
      await cli.confirm(`${force ? "Wipe" : "Take"} ${device} on ${node} for an OSD?`, yes);
      const params = { node, device, weight, osd_count: osdCount, force, ...databaseParams(database) };
      await followTask(cli, await cli.api.call("storage.osd.add", params), wait);
    });

  taskCommand(osd, "replace", "Move an OSD, and those that share its disk, to a new device", "3 /dev/sdc")
    .argument("<osdid>")
    .argument("<new_device>", DEVICE)
    .option("-o, --old-device <device>", "for a dead disk, the name that it had")
    .option("-w, --weight <weight>", "a new weight")
    .option(...EXT_DB).option(...EXT_DB_RATIO).option(...EXT_DB_SIZE)
    .option("--force", "wipe a new device that holds data, and do not wait for the data of an OSD that is down")
    .action(async (id, device, { oldDevice, weight, force, wait, yes, ...database }) => {
      await cli.confirm(`Erase OSD ${id} and those that share its disk, and make them again on ${device}?`, yes);
      const params = { new_device: device, old_device: oldDevice, weight, force, ...databaseParams(database) };
      await followTask(cli, await cli.api.call("storage.osd.replace", { osdid: id, ...params, ...CONFIRMED }), wait);
    });

  taskCommand(osd, "refresh", "Start an OSD again from its disk, after its node was reinstalled", "3 /dev/sdb")
    .argument("<osdid>")
    .argument("<device>", DEVICE)
    .action(async (id, device, { wait, yes }) => {
      await cli.confirm(`Start OSD ${id} from ${device}?`, yes);
      await followTask(cli, await cli.api.call("storage.osd.refresh", { osdid: id, device }), wait);
    });

  taskCommand(osd, "remove", "Drain an OSD, remove it and erase its disk", "3")
    .argument("<osdid>")
    .option("-f, --force", "give up the data of an OSD that is down, even on a node that is gone")
    .action(async (id, { force, wait, yes }) => {
      await cli.confirm(`Remove OSD ${id} and erase its disk?`, yes);
      await followTask(cli, await cli.api.call("storage.osd.remove", { osdid: id, force, ...CONFIRMED }), wait);
    });
}

export function addOsdCommands(storage: Group, cli: Cli): void {
  const osd = group(storage, "osd", "Manage the disks that Ceph stores data on");
  addDiskCommands(storage, osd, cli);

  const STATES = { in: "Let an OSD hold data again", out: "Move the data off an OSD, and keep it running" };
  for (const [state, summary] of Object.entries(STATES)) {
    command(osd, state, summary, `pvc storage osd ${state} 3`)
      .argument("<osdid>")
      .action(async (id) => cli.report(await cli.api.call("storage.osd.state.set", { osdid: id, state })));
  }

  for (const [action, summary] of Object.entries({ set: "Set a flag on all OSDs", unset: "Clear such a flag" })) {
    command(osd, action, summary, `pvc storage osd ${action} noout`)
      .argument("<osd_property>", "such as noout, norebalance or noscrub")
      .action(async (option) => cli.report(await cli.api.call("storage.option.set", { option, action })));
  }

  command(osd, "list", "List the OSDs", "pvc storage osd list")
    .argument("[limit]", "a regular expression for their ids")
    .addOption(formatOption(LIST_FORMATS))
    .action(async (limit, { format }) =>
      showList(cli, format, await cli.api.list("storage.osd.list", { limit }), {
        columns: {
          ID: ({ id }) => id,
          Node: ({ node }) => node,
          Device: ({ device, is_split }) => is_split ? `${device} (split)` : device,
          DB: ({ db_device }) => db_device,
          Class: ({ stats }) => stats.class ?? "",
          State: ({ stats }) => ({
            text: `${stats.up ? "up" : "down"},${stats.in ? "in" : "out"}`,
            tone: !stats.up ? "bad" : stats.in ? "good" : "warning",
          }),
          Weight: ({ stats }) => Number(stats.weight).toFixed(2),
          PGs: ({ stats }) => stats.pgs,
          Used: ({ stats }) => stats.used,
          Free: ({ stats }) => stats.avail,
          Full: ({ stats }) => fullnessCell(Number(stats.utilization)),
          "Reads/s": ({ stats }) => stats.rd_ops,
          "Writes/s": ({ stats }) => stats.wr_ops,
        },
        raw: ({ id, node, device }) => `${id}:${node}:${device}`,
        empty: "No OSD was found.",
      })
    );
}
