/** Prints what a dry run would do. */

import type { PlanReply } from "../../protocol/replies/plan.ts";
import type { Cli } from "../cli.ts";
import { table } from "./table.ts";

/** `fateOf` says what becomes of a VM that cannot move. */
export function showPlan(cli: Cli, { moves, stranded }: PlanReply, fateOf: (running: boolean) => string): void {
  if (moves.length === 0) cli.print("No VM would move.");
  else {
    cli.print(table(cli.layout, moves, {
      VM: (move) => move.vm,
      Running: (move) => move.running ? "yes" : "no",
      MiB: (move) => move.memory,
      From: (move) => move.from,
      To: (move) => move.to,
    }));
  }
  for (const { vm, running, reason } of stranded) cli.report({ message: `VM "${vm}" ${fateOf(running)}: ${reason}.` });
  cli.note("This was a dry run: nothing was changed.");
}
