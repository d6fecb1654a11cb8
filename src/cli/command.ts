/** The parts that commands are declared with. */

import {
  type Argument,
  type Command,
  type CommandUnknownOpts,
  InvalidArgumentError,
  Option,
} from "@commander-js/extra-typings";

export type Group = CommandUnknownOpts;

export function group(parent: Group, name: string, summary: string): Group {
  return parent.command(name).description(summary);
}

const EXAMPLES = new WeakMap<Group, readonly string[]>();

/** Each example is a whole command line. */
export function command(parent: Group, name: string, summary: string, ...examples: [string, ...string[]]): Command {
  const made = parent.command(name).description(summary) as Command;
  EXAMPLES.set(made, examples);
  return made;
}

/** Those that the help lists, without `help` itself. */
export function visibleCommands(parent: Group): Group[] {
  const listed = parent.createHelp().visibleCommands(parent);
  return parent.commands.filter((child) => listed.includes(child));
}

/** A group borrows one from each of its first commands. */
export function examplesOf(command: Group): readonly string[] {
  return EXAMPLES.get(command) ??
    visibleCommands(command).flatMap((child) => examplesOf(child).slice(0, 1)).slice(0, 3);
}

/** What stands for its value in the help, such as `vm` for `<vm>`. */
export function placeholderOf(slot: Option | Argument): string {
  return "flags" in slot ? /<([\w-]+)/.exec(slot.flags)?.[1] ?? "" : slot.name();
}

/** Such as `pvc vm start`. */
export function pathOf(command: Group): string {
  return command.parent ? `${pathOf(command.parent)} ${command.name()}` : command.name();
}

/** What `--force` means wherever a command takes space in a pool. */
export const OVERFILL = "go ahead although the pool could pass 80%";

export function yesOption() {
  return new Option("-y, --yes", "do not ask for confirmation");
}

/** Waiting is the default. Add both: `.addOption(waitOption()).addOption(noWaitOption())`. */
export function waitOption() {
  return new Option("--wait", "wait until it is done").default(true);
}

export function noWaitOption() {
  return new Option("--no-wait", "return as soon as it has been asked for");
}

/** An option whose short form has several letters, such as `-ds`. Commander reads those, but cannot declare them. */
export function multiLetterOption<Usage extends string>(short: string, usage: Usage, description: string) {
  const option = new Option(usage, description);
  return Object.assign(option, { short, flags: `${short}, ${usage}` }) as typeof option;
}

/** Reads the value of an option or an argument. */
export function wholeNumber(min = -Number.MAX_SAFE_INTEGER, max = Number.MAX_SAFE_INTEGER): (text: string) => number {
  const range = max < Number.MAX_SAFE_INTEGER ? ` from ${min} to ${max}` : min >= 0 ? `, ${min} or more` : "";
  return (text) => {
    if (/^[+-]?\d+$/.test(text.trim()) && Number(text) >= min && Number(text) <= max) return Number(text);
    throw new InvalidArgumentError(`Give a whole number${range}.`);
  };
}

/** Reads an option that may be given several times. */
export function repeated(value: string, earlier: string[] | undefined): string[] {
  return [...earlier ?? [], value];
}
