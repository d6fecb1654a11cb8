/** Prints a log of which the API gives only the end. */

import { sleep, systemClock } from "../host/clock.ts";
import { lastLines } from "../model/text/decode.ts";
import type { Cli } from "./cli.ts";
import { type CallOptions, POLL } from "./client/api_client.ts";
import { wholeNumber } from "./command.ts";
import { page } from "./user_programs.ts";

const WINDOW_LINES = 1000;
const FOLLOW_FIRST_LINES = 10;
const FOLLOW_INTERVAL_MS = 500;

export const LINES_OPTION = [
  "-l, --lines <count>",
  `how many of the last lines (default: ${WINDOW_LINES}, or ${FOLLOW_FIRST_LINES} with --follow)`,
  wholeNumber(0),
] as const;
export const FOLLOW_OPTION = ["-f, --follow", "go on printing new lines"] as const;

/** What `later` adds to `earlier`, when both are the end of one log. */
export function addedText(earlier: string, later: string): string {
  for (let start = 0; start < earlier.length; start = earlier.indexOf("\n", start) + 1 || earlier.length) {
    if (later.startsWith(earlier.slice(start))) return later.slice(earlier.length - start);
  }
  return earlier === "" || earlier.endsWith("\n") ? later : `\n${later}`;
}

/** A guest writes its own log, so on a terminal it may set colours and do nothing else. */
function tamed({ layout }: Cli, text: string): string {
  if (layout.columns === undefined) return text;
  // deno-lint-ignore no-control-regex
  const controls = /\x1b\[[0-?]*[ -/]*[@-~]|[^\P{Cc}\n\t]/gu;
  return text.replaceAll(controls, (sequence) => layout.colour && sequence.endsWith("m") ? sequence : "");
}

type ReadLog = (params: { lines: number; exact?: boolean }, options?: CallOptions) => Promise<{ data: string }>;

/** With `follow`, this goes on until it is interrupted. */
export async function showLog(cli: Cli, read: ReadLog, options: { lines?: number; follow?: boolean }): Promise<void> {
  if (!options.follow) {
    const { data } = await read({ lines: options.lines ?? WINDOW_LINES });
    return data === "" ? undefined : page(cli, `${tamed(cli, data)}\n`);
  }
  const firstLines = options.lines ?? FOLLOW_FIRST_LINES;
  const params = { lines: Math.max(WINDOW_LINES, firstLines), exact: true };
  let { data: seen } = await read(params);
  cli.write(tamed(cli, lastLines(seen, firstLines + Number(seen.endsWith("\n")))));
  for (;;) {
    await sleep(systemClock, FOLLOW_INTERVAL_MS);
    const { data } = await read(params, POLL);
    cli.write(tamed(cli, addedText(seen, data)));
    seen = data;
  }
}
