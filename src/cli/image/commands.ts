/** `pvc image`. */

import { formatSize } from "../../model/values/size.ts";
import type { Cli } from "../cli.ts";
import { command, type Group, OVERFILL, yesOption } from "../command.ts";
import { formatOption, LIST_FORMATS, showList } from "../output/format.ts";
import { sendFile } from "../send_file.ts";
import { openSource } from "./source.ts";

export function addCommands(images: Group, cli: Cli): void {
  command(
    images,
    "import",
    "Import a disk image or an ISO from a file or a URL",
    "pvc image import debian debian-12.qcow2",
  )
    .argument("<name>", "the image's name")
    .argument("<file>", "a file or an http(s) URL: ISO, raw, qcow2, qed, vmdk, vdi, VHD or VHDX, packed or not")
    .option("--sha256 <digest>", "refuse the file unless it has this digest")
    .option("-p, --pool <pool>", "its pool, and that of its VMs' disks; needed if there are several")
    .option("--force", OVERFILL)
    .action(async (name, file, { sha256, pool, force }) => {
      const source = await openSource(file);
      const params = { sha256, pool, force, source: source.label.slice(0, 1000), file_size: source.totalBytes };
      cli.report(
        await sendFile(cli, source, (upload) => cli.api.call("image.import", { image: name, ...params }, upload)),
      );
    });

  command(images, "list", "List the images", "pvc image list ^debian")
    .argument("[limit]", "a regular expression for their names")
    .addOption(formatOption(LIST_FORMATS))
    .action(async (limit, { format }) =>
      showList(cli, format, await cli.api.list("image.list", { limit }), {
        columns: {
          Name: ({ name }) => name,
          Pool: ({ pool }) => pool,
          Size: ({ size }) => formatSize(size),
          Clones: ({ clones }) => clones.length,
          Imported: ({ created }) => created.slice(0, 10),
          Format: ({ format }) => format ?? "",
          Source: ({ source }) => source ?? "",
        },
        raw: ({ name }) => name,
        empty: `No image was found. "pvc image import" adds one.`,
      })
    );

  command(images, "remove", "Remove an image that no volume reads from", "pvc image remove debian")
    .argument("<image>", "the image's name")
    .option("-p, --pool <pool>", "needed if several pools have that image")
    .option("--flatten", "first give each volume that reads from it a copy of its own; VMs keep running")
    .option("--force", OVERFILL)
    .addOption(yesOption())
    .action(async (name, { pool, flatten, force, yes }) => {
      await cli.confirm(`Remove image "${name}"?`, yes);
      cli.report(await cli.api.call("image.remove", { image: name, pool, flatten, force }));
    });
}
