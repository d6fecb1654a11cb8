/** `pvc cluster audit`. */

import { localTime } from "../../model/values/local_time.ts";
import type { AuditReply } from "../../protocol/replies/access.ts";
import type { Cli } from "../cli.ts";
import { command, type Group, wholeNumber } from "../command.ts";
import { formatOption, INFO_FORMATS, show } from "../output/format.ts";
import { type Columns, table } from "../output/table.ts";

const COLUMNS: Columns<AuditReply> = {
  Time: (entry) => localTime(entry.time),
  Who: (entry) => entry.caller,
  From: (entry) => entry.source,
  Action: (entry) => entry.action,
  Target: (entry) => entry.target,
  Result: ({ result }) => ({ text: result, tone: result === "failed" || result === "denied" ? "bad" : undefined }),
  Message: (entry) => entry.message,
};

export function addAuditCommand(cluster: Group, cli: Cli): void {
  command(
    cluster,
    "audit",
    "Show who did what, the cluster itself included",
    "pvc cluster audit web1",
    "pvc cluster audit --caller cluster --since 7d",
  )
    .argument("[limit]", "a regular expression for the action, the target or the message")
    .option("--caller <name>", `only what this token did, or "cluster"`)
    .option("--result <result>", "only what ended so: done, accepted, pending, failed or denied")
    .option("--since <time>", "how far back to look, such as 12h")
    .option("-l, --lines <count>", "how many of the newest entries", wholeNumber(1, 20_000), 50)
    .addOption(formatOption(INFO_FORMATS))
    .action(async (limit, { caller, result, since, lines, format }) => {
      const entries = await cli.api.call("audit.list", { limit, caller, result, since, count: lines });
      if (entries.length === 0 && !format.startsWith("json")) return cli.note("No entry matches.");
      const Parameters = ({ params }: AuditReply): string => Object.entries(params).map((p) => p.join("=")).join(" ");
      show(cli, format, entries, {
        pretty: () => table(cli.layout, entries, COLUMNS),
        long: () => table(cli.layout, entries, { ...COLUMNS, Parameters }),
      });
    });
}
