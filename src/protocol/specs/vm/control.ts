/** Starting, stopping and moving VMs. */

import { z } from "@hono/zod-openapi";
import { SELECTORS } from "../../../model/values/selector.ts";
import { messageSchema } from "../../replies/message.ts";
import { spec } from "../../spec.ts";
import { AS_TASK, flag } from "../parts.ts";

const wait = flag("Answer when it has happened, and with 400 if it fails");

export const vmControlSpecs = [
  spec({
    id: "vm.state.set",
    method: "post",
    path: "/vm/{vm}/state",
    role: "operator",
    summary: "Start, stop, shut down, restart or disable a VM",
    params: {
      state: z.enum(["start", "shutdown", "stop", "restart", "disable"]),
      force: flag("Disable without asking the guest. For admins: act on a mirror or an unfinished VM too"),
      wait,
    },
    reply: messageSchema,
  }),
  spec({
    id: "vm.node.set",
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
  }),
  spec({
    id: "vm.locks.flush",
    method: "post",
    path: "/vm/{vm}/locks",
    role: "admin",
    summary: "Break stale RBD locks on the volumes of a VM that is off",
    ...AS_TASK,
    missing: 404,
  }),
] as const;
