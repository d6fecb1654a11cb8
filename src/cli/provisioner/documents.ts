/** `pvc provisioner userdata` and `pvc provisioner script`. */

import type { DocumentKind, DocumentReply } from "../../protocol/replies/catalogue.ts";
import type { Cli } from "../cli.ts";
import { type Group, group } from "../command.ts";
import { readTextFile } from "../files.ts";
import { editText } from "../user_programs.ts";
import { EntryCommands } from "./entries.ts";

const KINDS = {
  userdata: { noun: "user data", sample: "basic", suffix: ".yaml", summary: "Manage what cloud-init gives to guests" },
  script: {
    noun: "script",
    sample: "debootstrap",
    suffix: ".py",
    summary: "Manage the Python scripts that install VMs",
  },
};

function addKind(provisioner: Group, cli: Cli, kind: DocumentKind): void {
  const { noun, sample, suffix, summary } = KINDS[kind];
  const entries = new EntryCommands(group(provisioner, kind, summary), cli, { words: kind, noun, sample });
  const fetchText = async (name: string): Promise<string> =>
    (await cli.api.get<DocumentReply[]>(entries.path(name)))[0]?.[kind] ?? "";

  entries.command("add", `Store a file as the ${noun} of this name`, sample + suffix)
    .argument("<file>", "- is standard input")
    .action(async (name, file) =>
      cli.report(await cli.api.post(entries.path(), { name, data: await readTextFile(cli, file) }))
    );

  entries.command("modify", `Replace the ${noun} of this name`, "--editor")
    .argument("[file]", "the new text; - is standard input")
    .option("-e, --editor", "edit it in EDITOR")
    .action(async (name, file, { editor }, command) => {
      if ((file === undefined) === !editor) command.error("error: give either a file or --editor");
      const replace = async (data: string): Promise<void> =>
        cli.report(await cli.api.put(entries.path(name), { data }));
      if (file !== undefined) return replace(await readTextFile(cli, file));
      const current = await fetchText(name);
      await editText(cli, current, suffix, async (edited) => {
        if (edited === current) cli.print(`The ${noun} "${name}" has that text already. Nothing was done.`);
        else await replace(edited);
      });
    });

  entries.addRemove();
  entries.command("show", `Print the ${noun} of this name, exactly as it is stored`)
    .action(async (name) => cli.write(await fetchText(name)));

  const linesOf = (row: DocumentReply): string[] => row[kind] ? row[kind].replace(/\n$/, "").split("\n") : [];
  entries.addList<DocumentReply>({
    Lines: (row) => linesOf(row).length,
    "First line": (row) => linesOf(row)[0]?.slice(0, 60) ?? "",
  }, linesOf);
}

export function addDocumentCommands(provisioner: Group, cli: Cli): void {
  addKind(provisioner, cli, "userdata");
  addKind(provisioner, cli, "script");
}
