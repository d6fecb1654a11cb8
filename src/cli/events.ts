/** `pvc events`. */

import { Option } from "@commander-js/extra-typings";
import { localTime } from "../model/values/local_time.ts";
import type { EventReply } from "../protocol/replies/event.ts";
import type { Cli } from "./cli.ts";
import { followEvents } from "./client/events.ts";
import { type Group, repeated, wholeNumber } from "./command.ts";
import { printable } from "./output/style.ts";

interface Options {
  follow?: boolean;
  type?: string[];
  name?: string;
  lines?: number;
  after?: string;
  format: "pretty" | "json";
}

const FOLLOW_FIRST_EVENTS = 10;

function lineOf({ time, type, name, action, message }: EventReply): string {
  const line = `${localTime(time)}  ${type.padEnd(8)} ${name} ${action}${message && `: ${message}`}`;
  return printable(line).replaceAll("\n", " ");
}

async function showEvents(cli: Cli, { follow, type, name, lines, after, format }: Options): Promise<void> {
  const onEvent = (event: EventReply): void => cli.print(format === "json" ? JSON.stringify(event) : lineOf(event));
  if (follow) {
    const onReady = (hasGap: boolean): void => {
      if (hasGap) cli.note("The stream has begun anew, so events may be missing or repeated here.");
    };
    const params = { type, name, after, count: lines ?? FOLLOW_FIRST_EVENTS };
    return followEvents(cli.api, params, { onEvent, onReady }, new AbortController().signal);
  }
  const events = await cli.api.call("event.list", { type, name, after, count: lines, follow: false });
  if (events.length === 0) cli.note("No such event since the API started.");
  events.forEach(onEvent);
}

export function addCommands(events: Group, cli: Cli): void {
  events.addHelpText("after", "\nExample:\n  pvc events --follow --type vm --type fault")
    .option("-f, --follow", "go on printing new events")
    .option("-t, --type <type>", "only this type, such as vm, node, task or fault; may be repeated", repeated)
    .option("-n, --name <name>", "only the events of what has this name or ID")
    .option("-l, --lines <count>", "how many past events (default: 50, or 10 with --follow)", wholeNumber(0, 5000))
    .option("--after <id>", "begin after the event with this ID")
    .addOption(
      new Option("--format <format>", "json is one event a line").choices(["pretty", "json"]).default("pretty"),
    )
    .action(() => showEvents(cli, events.opts() as unknown as Options));
}
