/** `pvc cluster capacity` and `pvc cluster rebalance`. */

import type { CapacityReply } from "../../protocol/replies/plan.ts";
import type { Cli } from "../cli.ts";
import { command, type Group, noWaitOption, waitOption, yesOption } from "../command.ts";
import { followTask } from "../follow_task.ts";
import { counted } from "../output/amounts.ts";
import { formatOption, PLAIN_FORMATS, show } from "../output/format.ts";
import { showPlan } from "../output/plan.ts";
import type { Layout } from "../output/style.ts";
import { table } from "../output/table.ts";

function report(layout: Layout, { nodes, memory }: CapacityReply): string {
  const overview = table(layout, nodes, {
    Node: (node) => node.name,
    VMs: (node) => node.running_vms,
    MiB: (node) => `${node.memory.allocated}/${node.memory.total}`,
    "If it fails": ({ can_fail, stranded }) =>
      can_fail
        ? { text: "its VMs fit elsewhere", tone: "good" }
        : { text: `no room for ${stranded.map(({ vm }) => vm).join(", ")}`, tone: "bad" },
  });
  const stranded = nodes.flatMap((node) => node.stranded);
  const reasons = stranded.length > 0 && table(layout, stranded, {
    VM: (one) => one.vm,
    MiB: (one) => one.memory,
    "Why no other node would take it": (one) => one.reason,
  });
  // An earlier release does not say.
  const notLive = nodes.flatMap((node) => node.not_live ?? []);
  const restarts = notLive.length > 0 && table(layout, notLive, {
    VM: (one) => one.vm,
    "Why it could not move live": (one) => one.reason,
  });
  const rule = `Running VMs have ${memory.allocated} MiB. ` +
    `Without its largest node, the cluster has ${memory.total_without_largest_node} MiB.`;
  return [overview, reasons, restarts, rule].filter(Boolean).join("\n\n");
}

export function addCapacityCommands(cluster: Group, cli: Cli): void {
  command(cluster, "capacity", "Say for each node whether its VMs would fit elsewhere", "pvc cluster capacity")
    .addOption(formatOption(PLAIN_FORMATS))
    .action(async ({ format }) => {
      const capacity = await cli.api.call("cluster.capacity.get");
      show(cli, format, capacity, { pretty: () => report(cli.layout, capacity) });
    });

  command(cluster, "rebalance", "Even out the nodes by live migration", "pvc cluster rebalance --dry-run")
    .option("--dry-run", "only print the plan").addOption(waitOption()).addOption(noWaitOption()).addOption(yesOption())
    .action(async ({ dryRun, wait, yes }) => {
      const plan = await cli.api.call("cluster.rebalance.plan");
      if (dryRun) return showPlan(cli, plan, () => "would stay");
      if (plan.moves.length === 0) return cli.print("The cluster is balanced: no VM has to move.");
      await cli.confirm(`Live-migrate ${counted(plan.moves.length, "VM")}?`, yes);
      await followTask(cli, await cli.api.call("cluster.rebalance"), wait);
    });
}
