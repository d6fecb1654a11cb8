/** Runs the user's editor and pager. */

import { split } from "shlex";
import { messageOf, Refusal } from "../model/refusal.ts";
import { wordError } from "../protocol/remedies.ts";
import type { Cli } from "./cli.ts";
import { readTextFile } from "./files.ts";

/** A setting such as `code --wait`, split into words. Quotes keep a word together; there is no shell. */
function commandOf(setting: string, lastArgs: string[], stdin: "inherit" | "piped"): Deno.Command {
  const [program = "", ...args] = split(setting);
  return new Deno.Command(program, { args: [...args, ...lastArgs], stdin });
}

async function runEditor({ terminal: { env } }: Cli, path: string): Promise<void> {
  const editor = env("EDITOR") ?? env("VISUAL") ?? "vi";
  let code: number;
  try {
    ({ code } = await commandOf(editor, [path], "inherit").spawn().status);
  } catch (error) {
    throw new Refusal("invalid", `Cannot run the editor "${editor}": ${messageOf(error)}. Name another in EDITOR.`);
  }
  if (code !== 0) throw new Refusal("failed", `The editor ended with exit code ${code}, so nothing was changed.`);
}

/** Lets the user edit `text`, and hands the result to `use`. If that is refused, the user's work is kept. */
export async function editText(
  cli: Cli,
  text: string,
  suffix: string,
  use: (edited: string) => Promise<void>,
): Promise<void> {
  const path = await Deno.makeTempFile({ prefix: "pvc-", suffix });
  let keepsFile = false;
  try {
    await Deno.writeTextFile(path, text);
    await runEditor(cli, path);
    await use(await readTextFile(cli, path));
  } catch (error) {
    keepsFile = error instanceof Refusal && await Deno.readTextFile(path).catch(() => text) !== text;
    throw keepsFile ? new Refusal("failed", `${wordError(error)}\nYour edit is kept in ${path}`) : error;
  } finally {
    if (!keepsFile) await Deno.remove(path).catch(() => {});
  }
}

/** Without a terminal or a pager, it just prints. */
export async function page(cli: Cli, text: string): Promise<void> {
  const { env, outColumns, isInteractive } = cli.terminal;
  if (outColumns === undefined || !isInteractive || cli.settings.silent) return cli.write(text);
  let pager: Deno.ChildProcess;
  try {
    pager = commandOf(env("PAGER") ?? "less -FRX", [], "piped").spawn();
  } catch {
    return cli.write(text);
  }
  // The reader may quit before the end.
  await new Blob([text]).stream().pipeTo(pager.stdin).catch(() => {});
  await pager.status;
}
