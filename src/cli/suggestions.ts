/** "Did you mean", for what Commander cannot know: names in the cluster, choices, and commands in other groups. */

import { slipsBetween } from "../model/text/spelling.ts";
import type { Cli } from "./cli.ts";
import { type Group, pathOf, placeholderOf, visibleCommands } from "./command.ts";
import { knownNames } from "./known_names.ts";

const MAX_SUGGESTIONS = 3;

function closest(typed: string, names: readonly string[]): string[] {
  if (names.includes(typed)) return [];
  // Leaving off the end of a long name is one slip.
  const distances = names.map((name) => typed.length > 2 && name.startsWith(typed) ? 1 : slipsBetween(typed, name));
  const best = distances.reduce((least, one) => Math.min(least, one), typed.length > 5 ? 2 : 1);
  return names.filter((_, index) => distances[index] === best);
}

function didYouMean(candidates: readonly string[]): string {
  const quoted = candidates.slice(0, MAX_SUGGESTIONS).map((one) => `"${one}"`);
  return quoted.length > 0 ? `Did you mean ${quoted.join(" or ")}?` : "";
}

/** Those whose value is the name of something that has to exist. */
const NAMING_PLACEHOLDERS = ["vm", "node", "pool", "profile", "image", "connection"];

/** Each placeholder of the command line, with what was typed for it. */
function typedValues(command: Group): [string, unknown][] {
  return [
    ...command.registeredArguments.map((one, index): [string, unknown] => [one.name(), command.processedArgs[index]]),
    ...command.options.map((
      one,
    ): [string, unknown] => [placeholderOf(one), command.getOptionValue(one.attributeName())]),
    ...command.parent ? typedValues(command.parent) : [],
  ];
}

/** For a command that has found something missing. Empty if each name that it was given exists, or is like none. */
export async function suggestName(cli: Cli, command: Group): Promise<string> {
  const likely = await Promise.all(
    typedValues(command).map(async ([placeholder, typed]) =>
      typeof typed === "string" && NAMING_PLACEHOLDERS.includes(placeholder)
        ? closest(typed, await knownNames(cli, placeholder))
        : []
    ),
  );
  return didYouMean(likely.find(({ length }) => length > 0) ?? []);
}

/** For one of Commander's messages. `wholeProgram` has every group filled in. */
export async function suggestUsage(message: string, wholeProgram: () => Promise<Group>): Promise<string> {
  const [, value, choices] = /'([^']*)' is invalid.* Allowed choices are (.*)\.$/.exec(message) ?? [];
  if (value && choices) return didYouMean(closest(value, choices.split(", ")));
  const word = /unknown command '([^']*)'$/.exec(message)?.[1];
  if (word === undefined) return "";
  const found: Group[] = [];
  for (let level = [await wholeProgram()]; level.length > 0; level = level.flatMap(visibleCommands)) {
    found.push(...level.filter((command) => command.name() === word));
  }
  return didYouMean(found.map(pathOf));
}
