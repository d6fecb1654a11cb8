/** What `pvc vm autobackup` and `pvc vm automirror` share. */

import type { TaskAccepted } from "../../protocol/replies/task.ts";
import type { Cli } from "../cli.ts";
import { command, type Group, noWaitOption, waitOption } from "../command.ts";
import { followTask } from "../follow_task.ts";
import { thisHost } from "../node/subject.ts";

export function roundCommand(parent: Group, name: string, summary: string) {
  return command(parent, name, summary, `pvc vm ${name} --cron --email-report ops@example.com`)
    .option("--email-report <addresses>", "mail a report to these, with commas between")
    .addOption(waitOption()).addOption(noWaitOption())
    .option("--cron", "for a crontab on every coordinator: act only on the primary, print nothing and do not wait");
}

export async function runRound(
  cli: Cli,
  { emailReport, wait, cron }: { emailReport?: string; wait: boolean; cron?: boolean },
  submit: (mail: { email_recipients?: string[] }) => Promise<TaskAccepted>,
): Promise<void> {
  if (cron) {
    const nodes = await cli.api.list("node.list");
    // A machine that is no node has no peers that run the same line.
    const self = nodes.find((node) => node.name === thisHost());
    if (self && self.coordinator_state !== "primary") return;
  }
  const accepted = await submit({ email_recipients: emailReport?.split(",") });
  if (!cron) await followTask(cli, accepted, wait);
}
