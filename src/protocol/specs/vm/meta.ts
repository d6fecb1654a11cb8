/** A VM's settings outside its XML, and its tags. */

import { z } from "@hono/zod-openapi";
import { POWEROFF_ACTIONS } from "../../../model/hardware/choices.ts";
import { MIGRATION_METHODS } from "../../../model/records/vm.ts";
import { SELECTORS } from "../../../model/values/selector.ts";
import { messageSchema } from "../../replies/message.ts";
import { placementShape, tagSchema } from "../../replies/vm.ts";
import { spec } from "../../spec.ts";
import { flag } from "../parts.ts";

export const metaParams = {
  limit: z.array(z.string()).optional().describe("The allowed nodes, repeated or with commas; empty allows all"),
  selector: z.enum([...SELECTORS, "none"]).optional().describe("none takes the cluster's default"),
  autostart: z.boolean().optional().describe("Start it the next time that its node is made ready"),
  profile: z.string().optional(),
  migration_method: z.enum([...MIGRATION_METHODS, "none"]).optional().describe("none is live, or else by shutdown"),
  migration_max_downtime: z.int().optional().describe("Milliseconds; a new VM has 300"),
  anti_affinity: z.string().optional().describe("VMs of one group are kept on different nodes; empty leaves it"),
  priority: z.int().optional().describe("Higher is recovered first"),
  on_poweroff: z.enum(POWEROFF_ACTIONS).optional().describe("What becomes of a guest that powers itself off"),
};

export const vmMetaSpecs = [
  spec({
    id: "vm.meta.get",
    method: "get",
    path: "/vm/{vm}/meta",
    role: "viewer",
    summary: "Show a VM's settings",
    reply: z.object({
      name: z.string(),
      node_limit: z.array(z.string()).nullable(),
      node_selector: z.string(),
      node_autostart: z.enum(["True", "False"]),
      migration_method: z.string(),
      migration_max_downtime: z.int(),
      ...placementShape,
    }),
  }),
  spec({
    id: "vm.meta.set",
    method: "post",
    path: "/vm/{vm}/meta",
    role: "operator",
    summary: "Change the settings that are given",
    params: metaParams,
    missing: 404,
    reply: messageSchema,
  }),
  spec({
    id: "vm.tag.list",
    method: "get",
    path: "/vm/{vm}/tags",
    role: "viewer",
    summary: "List a VM's tags",
    reply: z.object({ name: z.string(), tags: z.array(tagSchema) }),
  }),
  spec({
    id: "vm.tag.change",
    method: "post",
    path: "/vm/{vm}/tags",
    role: "operator",
    summary: "Add or remove a tag",
    params: { action: z.enum(["add", "remove"]), tag: z.string(), protected: flag("It can never be removed") },
    missing: 404,
    reply: messageSchema,
  }),
] as const;
