/** `pvc node log`. */

import type { Cli } from "../cli.ts";
import type { Group } from "../command.ts";
import { FOLLOW_OPTION, LINES_OPTION, showLog } from "../follow_log.ts";
import { nodeCommand } from "./subject.ts";

export function addLogCommand(group: Group, cli: Cli): void {
  nodeCommand(group, "log", "Show what a node's daemons have logged, even if it is dead", "pvc node log hv1 --follow")
    .option(...LINES_OPTION).option(...FOLLOW_OPTION)
    .action((node, options) =>
      showLog(cli, (params, how) => cli.api.call("node.log.get", { node, ...params }, how), options)
    );
}
