/** Each generated file, by its path from the top of the repository. */

import { Cli } from "../../src/cli/cli.ts";
import { GROUPS } from "../../src/cli/groups.ts";
import { buildProgram } from "../../src/cli/main.ts";
import { systemTerminal } from "../../src/cli/terminal.ts";
import { cliPage } from "./cli_page.ts";
import { configPage } from "./config_page.ts";
import { manPage } from "./man_page.ts";
import { operationsTable } from "./operations_table.ts";

const NOTICE = '"make docs" writes this file from the code. Do not edit it.';

export async function referenceFiles(): Promise<Record<string, string>> {
  const program = await buildProgram(new Cli(systemTerminal()), Object.keys(GROUPS));
  const markdown = (text: string): string => `<!-- deno-fmt-ignore-file -->\n<!-- ${NOTICE} -->\n\n${text}\n`;
  return {
    "docs/cli.md": markdown(cliPage(program)),
    "docs/configuration.md": markdown(configPage()),
    "src/protocol/operations.ts": `// deno-fmt-ignore-file\n// ${NOTICE}\n\n${operationsTable()}\n`,
    "docs/pvc.1": `.\\" ${NOTICE}\n${manPage(program)}\n`,
  };
}
