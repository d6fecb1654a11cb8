/** The command line. It exits with 0, with 1 for a failure, and with 2 for wrong usage. */

import { Command, CommanderError, Option } from "@commander-js/extra-typings";
import { messageOf, Refusal } from "../model/refusal.ts";
import { isTrue } from "../model/values/on_off.ts";
import { VERSION } from "../model/version.ts";
import { flagOf, wordRefusal } from "../protocol/remedies.ts";
import { Cli, Exit } from "./cli.ts";
import { examplesOf, type Group, group, pathOf } from "./command.ts";
import { GROUPS } from "./groups.ts";
import { printable, widthOf } from "./output/style.ts";
import { systemTerminal, type Terminal } from "./terminal.ts";

const CLOSING_HELP = `
The cluster is the one that -c names, or PVC_URL and PVC_API_KEY, or else this host's own.
On a node, systemd runs "pvc node run", "pvc api serve" and "pvc worker run".

Example:
  pvc -c production vm list`;

function applyManners(command: Group, terminal: Terminal): void {
  command.exitOverride().showHelpAfterError(`"${pathOf(command)} --help" shows how to use it.`).configureOutput({
    writeOut: terminal.writeOut,
    writeErr: terminal.writeError,
    getOutHelpWidth: () => terminal.outColumns ?? 100,
    getErrHelpWidth: () => terminal.errorColumns ?? 100,
    // Help has no colours to measure or strip, and Commander's own ways to find that out are slow to load.
    getOutHasColors: () => false,
    getErrHasColors: () => false,
    stripColor: (text) => text,
  }).configureHelp({ displayWidth: widthOf });
  if (command.parent) {
    command.addHelpText("after", () => {
      const examples = examplesOf(command);
      return [examples.length > 1 ? "\nExamples:" : "\nExample:", ...examples].join("\n  ");
    });
  }
  for (const child of command.commands) applyManners(child, terminal);
}

/** The tree of commands, in which only the groups among `words` are filled in. */
export async function buildProgram(cli: Cli, words: readonly string[]): Promise<Group> {
  const program = new Command("pvc").description("Run virtual machines on a self-healing cluster")
    .enablePositionalOptions()
    .option("-c, --connection <connection>", "the stored connection to use (PVC_CONNECTION)")
    .option("-v, --debug", "show each request (PVC_DEBUG)")
    .option("-q, --quiet", "show no progress or notes (PVC_QUIET)")
    .option("-s, --silent", "show nothing but errors (PVC_SILENT)")
    .option("-u, --unsafe", "answer yes to every question (PVC_UNSAFE)")
    .addOption(new Option("--color, --colour", "use colour even without a terminal (PVC_COLOUR)"))
    .version(`pvc ${VERSION}`, "--version", "show the version")
    .addHelpText("after", CLOSING_HELP);
  program.hook("preAction", () => {
    const options = program.opts();
    cli.settings.connection = options.connection;
    for (const name of ["debug", "quiet", "silent", "unsafe", "colour"] as const) {
      cli.settings[name] = options[name] ??
        isTrue(cli.terminal.env(`PVC_${name.toUpperCase()}`) ?? "");
    }
  });
  for (const [name, { summary, load }] of Object.entries(GROUPS)) {
    const parent = group(program, name, summary);
    if (words.includes(name)) (await load()).addCommands(parent, cli);
  }
  applyManners(program, cli.terminal);
  return program;
}

/** A flag is advised only to a command that has it. */
function wordFailure(error: unknown, command: Group | undefined): string {
  const remedy = error instanceof Refusal ? error.remedy : undefined;
  const isLacking = remedy?.type === "parameter" && !command?.options.some(({ long }) => long === flagOf(remedy.name));
  return wordRefusal(messageOf(error), isLacking ? undefined : remedy);
}

/** Resolves to the exit code. */
export async function runCli(args: readonly string[], terminal: Terminal = systemTerminal()): Promise<number> {
  const cli = new Cli(terminal);
  let chosen: Group | undefined;
  try {
    const program = await buildProgram(cli, args);
    await program.hook("preAction", (_, command) => void (chosen = command)).parseAsync(args, { from: "user" });
    return 0;
  } catch (error) {
    if (error instanceof Exit) return error.code;
    if (error instanceof CommanderError && error.exitCode === 0) return 0;
    const say = (text: string): void => void (text && terminal.writeError(`${printable(text)}\n`));
    const { suggestName, suggestUsage } = await import("./suggestions.ts");
    if (error instanceof CommanderError) {
      say(await suggestUsage(error.message, () => buildProgram(cli, Object.keys(GROUPS))));
      return 2;
    }
    if (cli.settings.debug && error instanceof Error && error.stack) say(error.stack);
    say(wordFailure(error, chosen));
    if (chosen && error instanceof Refusal && error.code === "missing") say(await suggestName(cli, chosen));
    return 1;
  }
}
