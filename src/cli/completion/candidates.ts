/** What may stand in the place of the last word of a command line. */

import type { Argument, Option } from "@commander-js/extra-typings";
import type { Cli } from "../cli.ts";
import { type Group, placeholderOf, visibleCommands } from "../command.ts";
import { knownNames } from "../known_names.ts";

export interface Candidate {
  word: string;
  description?: string;
}

/** The shell knows its own files best. */
export type Candidates = Candidate[] | "files";

interface Place {
  command: Group;
  argumentCount: number;
  /** The option that the next word is the value of. */
  awaited?: Option;
  isPastOptions: boolean;
}

function optionNamed(command: Group, name: string): Option | undefined {
  return command.options.find(({ short, long }) => name === short || name === long);
}

function placeAfter(program: Group, words: readonly string[], cli: Cli): Place {
  const place: Place = { command: program, argumentCount: 0, isPastOptions: false };
  for (const word of words.flatMap((word) => /^(--[^=]+)=(.*)$/s.exec(word)?.slice(1) ?? [word])) {
    if (place.awaited) {
      if (place.command === program && place.awaited.long === "--connection") cli.settings.connection = word;
      place.awaited = undefined;
    } else if (word === "--") place.isPastOptions = true;
    else if (/^-./.test(word) && !place.isPastOptions) {
      const option = optionNamed(place.command, word);
      place.awaited = option?.required ? option : undefined;
    } else {
      const child = place.command.commands.find((one) => one.name() === word);
      if (child) place.command = child;
      else place.argumentCount++;
    }
  }
  return place;
}

async function valuesOf(cli: Cli, slot: Option | Argument): Promise<Candidates> {
  const placeholder = placeholderOf(slot);
  if (/(file|filename|directory)$/.test(placeholder)) return "files";
  return (slot.argChoices ?? await knownNames(cli, placeholder)).map((word) => ({ word }));
}

async function candidatesAt(cli: Cli, place: Place, current: string): Promise<Candidates> {
  const { command, awaited, argumentCount, isPastOptions } = place;
  if (awaited) return await valuesOf(cli, awaited);
  if (current.startsWith("-") && !isPastOptions) {
    const [, name = ""] = /^(--[^=]+)=/.exec(current) ?? [];
    const option = optionNamed(command, name);
    const values = option && await valuesOf(cli, option);
    if (values) return values === "files" ? values : values.map(({ word }) => ({ word: `${name}=${word}` }));
    return command.createHelp().visibleOptions(command)
      .map(({ long, short, description }) => ({ word: long ?? short ?? "", description }));
  }
  if (command.commands.length > 0) {
    const children = argumentCount === 0 ? visibleCommands(command) : [];
    return children.map((child) => ({ word: child.name(), description: child.description() }));
  }
  const last = command.registeredArguments.at(-1);
  const argument = command.registeredArguments[argumentCount] ?? (last?.variadic ? last : undefined);
  return argument ? await valuesOf(cli, argument) : [];
}

/** `words` are those after `pvc`, up to the cursor. The last one may be empty. */
export async function candidatesFor(cli: Cli, program: Group, words: readonly string[]): Promise<Candidates> {
  const current = words.at(-1) ?? "";
  const all = await candidatesAt(cli, placeAfter(program, words.slice(0, -1), cli), current);
  return all === "files" ? all : all.filter(({ word }) => word.startsWith(current));
}
