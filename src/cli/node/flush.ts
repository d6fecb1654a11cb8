/** `pvc node flush` and `pvc node ready`. */

import type { Cli } from "../cli.ts";
import type { Group } from "../command.ts";
import { followTask } from "../follow_task.ts";
import { showPlan } from "../output/plan.ts";
import { nodeCommand } from "./subject.ts";

export function addFlushCommands(group: Group, cli: Cli): void {
  const add = (state: "flush" | "ready", summary: string) =>
    nodeCommand(group, state, summary, `pvc node ${state} hv2 --wait`)
      .option("-w, --wait", "show the progress, and fail if a VM is left behind")
      .option("--dry-run", "only print the plan")
      .action(async (node, { wait, dryRun }) => {
        if (dryRun) {
          const plan = await cli.api.call("node.domain-state.plan", { node, state });
          return showPlan(cli, plan, (running) => running && state === "flush" ? "would be shut down" : "would stay");
        }
        const reply = await cli.api.call("node.domain-state.set", {
          node,
          state,
        });
        if (!wait || reply.task_id === undefined) return cli.report(reply);
        await followTask(cli, { task_id: reply.task_id }, true);
      });

  add("flush", "Move every VM off a node, and keep new ones away");
  add("ready", "Let a node take VMs again, and bring its own back").alias("unflush");
}
