/** Starting, stopping and moving VMs. A message says that a thing has happened only after a wait for it. */

import { flushLocks } from "../../../../cluster/vm/flush_locks.ts";
import { moveVm } from "../../../../cluster/vm/move.ts";
import { setVmPower } from "../../../../cluster/vm/power.ts";
import { taskAccepted } from "../../replies/task.ts";
import { implement } from "../../request/route.ts";

const POWER_VERBS = {
  start: { asked: "Starting", done: "Started" },
  restart: { asked: "Restarting", done: "Restarted" },
  shutdown: { asked: "Shutting down", done: "Shut down" },
  stop: { asked: "Stopping", done: "Stopped" },
  disable: { asked: "Disabling", done: "Disabled" },
};

const MOVE_VERBS = {
  migrate: { asked: "Migrating", done: "Migrated" },
  unmigrate: { asked: "Returning", done: "Returned" },
  move: { asked: "Moving", done: "Moved" },
};

export const vmControlRoutes = [
  implement("vm.state.set", async ({ cluster, path, params: { state, force, wait }, signal, caller, role }) => {
    const options = { force, wait, signal, requestedBy: caller, role };
    const { name, owner } = await setVmPower(cluster, path.vm, state, options);
    return { message: `${POWER_VERBS[state][wait ? "done" : "asked"]} VM "${name}" on ${owner}.` };
  }),
  implement(
    "vm.node.set",
    async ({ cluster, path, params: { action, node, selector, force, force_live, wait }, signal, caller }) => {
      const options = {
        node: node || undefined,
        selector,
        force,
        forceLive: force_live,
        wait,
        signal,
        requestedBy: caller,
      };
      const { name, move, owner } = await moveVm(cluster, path.vm, action, options);
      const isUnderWay = !wait && move !== null;
      return {
        message: `${MOVE_VERBS[action][isUnderWay ? "asked" : "done"]} VM "${name}" to ${
          isUnderWay ? move.target : owner
        }.`,
      };
    },
  ),
  implement(
    "vm.locks.flush",
    async ({ cluster, path, caller }) => taskAccepted(cluster.store, await flushLocks(cluster, path.vm, caller)),
  ),
];
