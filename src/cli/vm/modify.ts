/** `pvc vm dump` and `pvc vm modify`. The XML parser is loaded only by the commands that use it. */

import type { VmReply } from "../../protocol/replies/vm.ts";
import type { Cli } from "../cli.ts";
import { type Group, yesOption } from "../command.ts";
import { readTextFile, writeTextFile } from "../files.ts";
import { editText } from "../user_programs.ts";
import { fetchVm, replaceXml, shouldRun, vmCommand } from "./subject.ts";

interface Consent {
  restart?: boolean;
  confirmDiff?: boolean;
  confirmRestart?: boolean;
  yes?: boolean;
}

async function indented(xml: string): Promise<string> {
  const { parseDomain } = await import("../../model/domain/read.ts");
  const { indentedXml } = await import("../../model/text/xml_layout.ts");
  return indentedXml(parseDomain(xml));
}

async function modify(cli: Cli, vm: VmReply, xml: string, consent: Consent): Promise<void> {
  const [current, changed] = [await indented(vm.xml), await indented(xml)];
  if (current === changed) return cli.print(`VM "${vm.name}" has that XML already. Nothing was done.`);
  const { unifiedDiff } = await import("../output/diff.ts");
  cli.print(unifiedDiff(cli.layout, current, changed));
  await cli.confirm(`Make this change to VM "${vm.name}"?`, consent.yes || consent.confirmDiff);
  const restart = !!consent.restart &&
    (!shouldRun(vm) || await cli.ask(`Restart VM "${vm.name}" now?`, consent.yes || consent.confirmRestart));
  cli.report(await replaceXml(cli, vm, xml, restart));
}

export function addModifyCommands(group: Group, cli: Cli): void {
  vmCommand(group, "dump", "Print a VM's domain XML", "pvc vm dump web1 -f web1.xml")
    .option("-f, --file <file>", "write it to this file")
    .action(async (name, { file = "-" }) => writeTextFile(cli, file, await indented((await fetchVm(cli, name)).xml)));

  vmCommand(
    group,
    "modify",
    "Change a VM's domain XML; a running VM gets it at its next boot",
    "pvc vm modify web1 --editor",
    "pvc vm modify web1 web1.xml --restart --yes",
  )
    .argument("[file]", "the new XML; - is standard input")
    .option("-e, --editor", "edit the XML in EDITOR")
    .option("-r, --restart", "restart the VM, if it runs")
    .option("-d, --confirm-diff", "do not ask about the change")
    .option("-c, --confirm-restart", "do not ask about the restart")
    .addOption(yesOption())
    .action(async (name, file, options, command) => {
      if ((file === undefined) === !options.editor) command.error("error: give either a file or --editor");
      const vm = await fetchVm(cli, name);
      const use = (xml: string): Promise<void> => modify(cli, vm, xml, options);
      await (file === undefined
        ? editText(cli, await indented(vm.xml), ".xml", use)
        : use(await readTextFile(cli, file)));
    });
}
