/** Starting, stopping and moving VMs. A message says that a thing has happened only after a wait for it. */

import { z } from "@hono/zod-openapi";
import { flushLocks } from "../../../cluster/vm/flush_locks.ts";
import { moveVm } from "../../../cluster/vm/move.ts";
import { setVmPower } from "../../../cluster/vm/power.ts";
import { SELECTORS } from "../../../model/values/selector.ts";
import { taskAccepted, taskAcceptedSchema } from "../replies/task.ts";
import { flag, messageSchema, route } from "../request/route.ts";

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

const wait = flag("Answer when it has happened, and with 400 if it fails");

export const vmControlRoutes = [
  route({
    method: "post",
    path: "/vm/{vm}/state",
    role: "operator",
    summary: "Start, stop, shut down, restart or disable a VM",
    params: {
      state: z.enum(["start", "shutdown", "stop", "restart", "disable"]),
      force: flag("Act on a mirror too, and disable without asking the guest"),
      wait,
    },
    reply: messageSchema,
    async handle({ cluster, path, params: { state, force, wait }, signal, caller }) {
      const { name, owner } = await setVmPower(cluster, path.vm, state, { force, wait, signal, requestedBy: caller });
      return { message: `${POWER_VERBS[state][wait ? "done" : "asked"]} VM "${name}" on ${owner}.` };
    },
  }),
  route({
    method: "post",
    path: "/vm/{vm}/node",
    role: "operator",
    summary: "Take a VM to another node: for a while, back again, or for good",
    params: {
      action: z.enum(["migrate", "unmigrate", "move"]),
      node: z.string().optional().describe("Left out, the VM's selector chooses"),
      selector: z.enum(SELECTORS).optional().describe("For this choice alone, in place of the VM's"),
      force: flag("Migrate a VM that has been migrated before"),
      force_live: flag("Never shut it down to move it"),
      wait,
    },
    reply: messageSchema,
    async handle({ cluster, path, params: { action, node, selector, force, force_live, wait }, signal, caller }) {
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
  }),
  route({
    method: "post",
    path: "/vm/{vm}/locks",
    role: "admin",
    summary: "Break stale RBD locks on the volumes of a VM that is off",
    status: 202,
    missing: 404,
    reply: taskAcceptedSchema,
    handle: async ({ cluster, path, caller }) =>
      taskAccepted(cluster.store, await flushLocks(cluster, path.vm, caller)),
  }),
];
