/** `pvc node primary`, `secondary` and `is-primary`. */

import { sleep, systemClock } from "../../host/clock.ts";
import { Refusal } from "../../model/refusal.ts";
import { NoReply } from "../../protocol/refusals.ts";
import { type Cli, Exit } from "../cli.ts";
import { POLL } from "../client/api_client.ts";
import type { Group } from "../command.ts";
import { nodeCommand } from "./subject.ts";

const ELECTION_TIMEOUT_MS = 60_000;
/** No event can tell of this: a stream breaks when the floating address moves. */
const POLL_INTERVAL_MS = 100;

/** Resolves to the primary, once there is one that `accepts` likes. */
async function untilPrimary(cli: Cli, accepts: (primary: string) => boolean): Promise<string> {
  for (const deadlineMs = performance.now() + ELECTION_TIMEOUT_MS;; await sleep(systemClock, POLL_INTERVAL_MS)) {
    const primary = (await cli.api.call("primary.get", {}, POLL))?.primary_node;
    if (primary !== undefined && accepts(primary)) return primary;
    if (performance.now() < deadlineMs) continue;
    const outcome = primary === undefined ? "there is no primary" : `${primary} is primary`;
    throw new Refusal("failed", `After ${ELECTION_TIMEOUT_MS / 1000} s, ${outcome}. Check the coordinators' daemons.`);
  }
}

/** Resolves to the new primary, once the node has the state. */
export async function changeCoordinatorState(cli: Cli, node: string, state: "primary" | "secondary"): Promise<string> {
  await cli.api.call("node.coordinator-state.set", { node, state }).catch((error) => {
    // The floating address can leave before the reply does. Looking settles it.
    if (!(error instanceof NoReply && error.mayHaveArrived)) throw error;
  });
  return untilPrimary(cli, (primary) => (primary === node) === (state === "primary"));
}

export function addPrimaryCommands(group: Group, cli: Cli): void {
  const summaries = { primary: "Make a coordinator the primary", secondary: "Have the primary hand over to another" };
  for (const state of ["primary", "secondary"] as const) {
    nodeCommand(group, state, summaries[state], `pvc node ${state} hv2 --wait`)
      .option("-w, --wait", "wait until the new primary answers")
      .action(async (node, { wait }) => {
        if (wait) cli.print(`${await changeCoordinatorState(cli, node, state)} is primary.`);
        else cli.report(await cli.api.call("node.coordinator-state.set", { node, state }));
      });
  }

  nodeCommand(group, "is-primary", "Exit with 0 if a node is the primary, else with 1", "pvc node is-primary && backup")
    .action(async (node) => {
      if (await untilPrimary(cli, () => true) !== node) throw new Exit(1);
    });
}
