/** A VM's settings outside its XML, and its tags. */

import { z } from "@hono/zod-openapi";
import { findVm } from "../../../cluster/vm/find.ts";
import { addVmTag, removeVmTag, setVmMeta } from "../../../cluster/vm/meta.ts";
import { MIGRATION_METHODS, type VmMeta } from "../../../model/records/vm.ts";
import { Refusal } from "../../../model/refusal.ts";
import { SELECTORS } from "../../../model/values/selector.ts";
import { placementReply, tagReplies } from "../replies/vm.ts";
import { placementShape, tagSchema } from "../replies/vm_schema.ts";
import { flag, messageSchema, route } from "../request/route.ts";

export const metaParams = {
  limit: z.array(z.string()).optional().describe("The allowed nodes, repeated or with commas; empty allows all"),
  selector: z.enum([...SELECTORS, "none"]).optional().describe("none takes the cluster's default"),
  autostart: z.boolean().optional().describe("Start it the next time that its node is made ready"),
  profile: z.string().optional(),
  migration_method: z.enum([...MIGRATION_METHODS, "none"]).optional().describe("none is live, or else by shutdown"),
  migration_max_downtime: z.int().optional().describe("Milliseconds; a new VM has 300"),
  anti_affinity: z.string().optional().describe("VMs of one group are kept on different nodes; empty leaves it"),
  priority: z.int().optional().describe("Higher is recovered first"),
};

export function metaChanges(params: z.output<z.ZodObject<typeof metaParams>>): Partial<VmMeta> {
  const { limit, selector, profile, migration_method, anti_affinity } = params;
  return {
    nodeLimit: limit && [...new Set(limit.join().split(",").map((node) => node.trim()).filter(Boolean))],
    selector: selector === "none" ? null : selector,
    autostart: params.autostart,
    // A client that sends back what it read sends "None".
    profile: profile === "" || profile === "None" ? null : profile,
    migrationMethod: migration_method === "none" ? null : migration_method,
    maxDowntimeMs: params.migration_max_downtime,
    antiAffinity: anti_affinity === "" ? null : anti_affinity,
    priority: params.priority,
  };
}

export const vmMetaRoutes = [
  route({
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
    handle({ cluster, path }) {
      const { meta } = findVm(cluster.store, path.vm);
      return {
        name: path.vm,
        node_limit: meta.nodeLimit.length > 0 ? meta.nodeLimit : null,
        node_selector: meta.selector ?? "none",
        node_autostart: meta.autostart ? "True" as const : "False" as const,
        migration_method: meta.migrationMethod ?? "none",
        migration_max_downtime: meta.maxDowntimeMs,
        ...placementReply(meta),
      };
    },
  }),
  route({
    method: "post",
    path: "/vm/{vm}/meta",
    role: "operator",
    summary: "Change the settings that are given",
    params: metaParams,
    missing: 404,
    reply: messageSchema,
    async handle({ cluster, path, params }) {
      if (Object.values(params).every((value) => value === undefined)) {
        throw new Refusal("invalid", `Nothing to change. Give one of: ${Object.keys(metaParams).join(", ")}.`);
      }
      const { name } = await setVmMeta(cluster, path.vm, metaChanges(params));
      return { message: `Changed the settings of VM "${name}".` };
    },
  }),
  route({
    method: "get",
    path: "/vm/{vm}/tags",
    role: "viewer",
    summary: "List a VM's tags",
    reply: z.object({ name: z.string(), tags: z.array(tagSchema) }),
    handle: ({ cluster, path }) => ({ name: path.vm, tags: tagReplies(findVm(cluster.store, path.vm)) }),
  }),
  route({
    method: "post",
    path: "/vm/{vm}/tags",
    role: "operator",
    summary: "Add or remove a tag",
    params: { action: z.enum(["add", "remove"]), tag: z.string(), protected: flag("It can never be removed") },
    missing: 404,
    reply: messageSchema,
    async handle({ cluster, path: { vm }, params }) {
      if (params.action === "remove") {
        await removeVmTag(cluster, vm, params.tag);
        return { message: `Removed the tag "${params.tag}" from VM "${vm}".` };
      }
      await addVmTag(cluster, vm, params.tag, { protected: params.protected });
      return { message: `Added the tag "${params.tag}" to VM "${vm}".` };
    },
  }),
];
