/** `pvc cluster fault`. */

import { Refusal } from "../../model/refusal.ts";
import { isRefusal } from "../../protocol/refusals.ts";
import type { FaultReply } from "../../protocol/replies/fault.ts";
import type { Cli } from "../cli.ts";
import { command, type Group, group, yesOption } from "../command.ts";
import { formatOption, show } from "../output/format.ts";
import { type Columns, table } from "../output/table.ts";

const FIRST_COLUMNS: Columns<FaultReply> = {
  ID: (fault) => fault.id,
  Status: ({ status, resolved_at }) => ({
    text: resolved_at ? `${status}, over` : status,
    tone: status === "new" && !resolved_at ? "bad" : undefined,
  }),
  Health: (fault) => `-${fault.health_delta}%`,
  "Last seen": (fault) => fault.last_reported,
};

const LONG_COLUMNS: Columns<FaultReply> = {
  "First seen": (fault) => fault.first_reported,
  Acknowledged: (fault) => fault.acknowledged_at,
};

const CHANGES = [
  { name: "ack", verb: "Acknowledge", effect: "they stop counting against the health" },
  { name: "delete", verb: "Delete", effect: "one whose cause remains comes back" },
] as const;

export function addFaultCommands(cluster: Group, cli: Cli): void {
  const fault = group(cluster, "fault", "See and clear what has gone wrong");

  command(fault, "list", "List faults, the newest first", "pvc cluster fault list")
    .argument("[limit]", "an ID, or a regular expression for whole IDs")
    .addOption(formatOption(["short", "long", "json", "json-pretty"]))
    .action(async (limit, { format }) => {
      const faults = await (limit
        ? cli.api.call("fault.get", { fault_id: limit })
        : cli.api.call("fault.list", { sort_key: "last_reported" }));
      if (faults.length === 0 && !format.startsWith("json")) {
        return cli.note(limit ? "No fault matches." : "No faults.");
      }
      const view = (more: Columns<FaultReply>) =>
      (): string =>
        table(cli.layout, faults, { ...FIRST_COLUMNS, ...more, Message: (one) => one.message });
      show(cli, format, faults, { short: view({}), long: view(LONG_COLUMNS) });
    });

  for (const { name, verb, effect } of CHANGES) {
    command(fault, name, `${verb} faults; ${effect}`, `pvc cluster fault ${name} DEAD_NODE_HV2`)
      .argument("<id...>", "the faults' IDs")
      .action(async (ids) => {
        const unknown: string[] = [];
        for (const id of ids) {
          await cli.api.call(`fault.${name}`, { fault_id: id }).then((reply) => cli.report(reply), (error) => {
            if (!isRefusal(error, "missing")) throw error;
            unknown.push(error.message);
          });
        }
        if (unknown.length > 0) throw new Refusal("missing", unknown.join("\n"));
      });

    command(fault, `${name}-all`, `${verb} every fault`, `pvc cluster fault ${name}-all`).addOption(yesOption())
      .action(async ({ yes }) => {
        await cli.confirm(`${verb} every fault?`, yes);
        cli.report(await cli.api.call(`fault.${name}-all`));
      });
  }
}
