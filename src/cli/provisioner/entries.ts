/** The commands that every kind of entry in the catalogue has. */

import type { Message } from "../../protocol/replies/message.ts";
import type { Cli } from "../cli.ts";
import { command, type Group, yesOption } from "../command.ts";
import { formatOption, LIST_FORMATS, showList } from "../output/format.ts";
import { printable } from "../output/style.ts";
import type { Columns } from "../output/table.ts";

interface Kind {
  /** They follow `pvc provisioner`. */
  words: string;
  noun: string;
  /** A name for examples. */
  sample: string;
}

export class EntryCommands {
  constructor(readonly group: Group, readonly cli: Cli, readonly kind: Kind) {}

  /** `rest` is what follows the name in the example. */
  command(verb: string, summary: string, rest = "") {
    const { words, sample } = this.kind;
    const isProfile = words === "profile" && verb !== "add";
    return command(this.group, verb, summary, `pvc provisioner ${words} ${verb} ${sample} ${rest}`.trim())
      .argument((isProfile ? "<profile>" : "<name>") as "<name>");
  }

  addRemove(remove: (name: string) => Promise<Message>): void {
    const { cli, kind: { noun } } = this;
    this.command("remove", `Remove the ${noun} of this name, if nothing uses it`)
      .addOption(yesOption())
      .action(async (name, { yes }) => {
        await cli.confirm(`Remove the ${noun} "${name}"?`, yes);
        cli.report(await remove(name));
      });
  }

  /** With `linesOf`, it has `--long`, which prints each entry's text. */
  addList<Row extends { id: number; name: string }>(
    read: (filter: { limit?: string }) => Promise<Row[]>,
    columns: Columns<Row>,
    linesOf?: (row: Row) => string[],
  ): void {
    const { cli, kind: { words, noun } } = this;
    const list = command(this.group, "list", `List each ${noun}`, `pvc provisioner ${words} list`)
      .argument("[limit]", "a part of the name; % and _ are wildcards, and ^ and $ anchor it")
      .addOption(formatOption(LIST_FORMATS));
    if (linesOf) list.option("-l, --long", "print the whole text of each");
    list.action(async (limit, options) => {
      const rows = await read({ limit });
      if (linesOf && "long" in options && options.format === "pretty" && rows.length > 0) {
        const lines = rows.flatMap((row) => [`${row.name} (${row.id})`, ...linesOf(row).map((line) => `  ${line}`)]);
        return cli.print(printable(lines.join("\n")));
      }
      showList(cli, options.format, rows, {
        columns: { Name: ({ name }) => name, ID: ({ id }) => id, ...columns },
        raw: ({ name }) => name,
        empty: `No ${noun} was found.`,
      });
    });
  }
}
