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

/** The two kinds differ only in the name of their path's placeholder. */
function callsFor({ api }: Cli, kind: DocumentKind) {
  return kind === "userdata"
    ? {
      get: (userdata: string): Promise<DocumentReply[]> => api.call("provisioner.userdata.get", { userdata }),
      modify: (userdata: string, data: string) => api.call("provisioner.userdata.modify", { userdata, data }),
      remove: (userdata: string) => api.call("provisioner.userdata.remove", { userdata }),
    }
    : {
      get: (script: string): Promise<DocumentReply[]> => api.call("provisioner.script.get", { script }),
      modify: (script: string, data: string) => api.call("provisioner.script.modify", { script, data }),
      remove: (script: string) => api.call("provisioner.script.remove", { script }),
    };
}

function addKind(provisioner: Group, cli: Cli, kind: DocumentKind): void {
  const { noun, sample, suffix, summary } = KINDS[kind];
  const entries = new EntryCommands(group(provisioner, kind, summary), cli, { words: kind, noun, sample });
  const calls = callsFor(cli, kind);
  const fetchText = async (name: string): Promise<string> => (await calls.get(name))[0]?.[kind] ?? "";

  entries.command("add", `Store a file as the ${noun} of this name`, sample + suffix)
    .argument("<file>", "- is standard input")
    .action(async (name, file) =>
      cli.report(await cli.api.call(`provisioner.${kind}.add`, { name, data: await readTextFile(cli, file) }))
    );

  entries.command("modify", `Replace the ${noun} of this name`, "--editor")
    .argument("[file]", "the new text; - is standard input")
    .option("-e, --editor", "edit it in EDITOR")
    .action(async (name, file, { editor }, command) => {
      if ((file === undefined) === !editor) command.error("error: give either a file or --editor");
      const replace = async (data: string): Promise<void> => cli.report(await calls.modify(name, data));
      if (file !== undefined) return replace(await readTextFile(cli, file));
      const current = await fetchText(name);
      await editText(cli, current, suffix, async (edited) => {
        if (edited === current) cli.print(`The ${noun} "${name}" has that text already. Nothing was done.`);
        else await replace(edited);
      });
    });

  entries.addRemove(calls.remove);
  entries.command("show", `Print the ${noun} of this name, exactly as it is stored`)
    .action(async (name) => cli.write(await fetchText(name)));

  const linesOf = (row: DocumentReply): string[] => row[kind] ? row[kind].replace(/\n$/, "").split("\n") : [];
  entries.addList<DocumentReply>((filter) => cli.api.list(`provisioner.${kind}.list`, filter), {
    Lines: (row) => linesOf(row).length,
    "First line": (row) => linesOf(row)[0]?.slice(0, 60) ?? "",
  }, linesOf);
}

export function addDocumentCommands(provisioner: Group, cli: Cli): void {
  addKind(provisioner, cli, "userdata");
  addKind(provisioner, cli, "script");
}
