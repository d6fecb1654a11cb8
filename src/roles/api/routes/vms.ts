/** Reading VMs. */

import { z } from "@hono/zod-openapi";
import { findNode } from "../../../cluster/node/find.ts";
import { readConsole } from "../../../cluster/vm/console.ts";
import { findVm, lookUpVm, vmsInNameOrder } from "../../../cluster/vm/find.ts";
import { canonicalUuid } from "../../../model/values/names.ts";
import { jsonResponse } from "../request/json_response.ts";
import { limitTest, named, nonEmpty } from "../request/matching.ts";
import { stateOf } from "../replies/vm.ts";
import { vmListJson } from "../replies/vm_json.ts";
import { vmReplySchema } from "../replies/vm_schema.ts";
import { flag, route } from "../request/route.ts";

const STATES = "start restart shutdown stop disable fail migrate unmigrate provision import restore mirror delete";

export const vmRoutes = [
  route({
    method: "get",
    path: "/vm",
    role: "viewer",
    summary: "List the VMs that pass every filter",
    params: {
      limit: z.string().optional().describe("A regular expression for the name, or a UUID"),
      node: z.string().optional(),
      state: z.enum(STATES.split(" ")).optional(),
      tag: z.string().optional(),
      negate: flag("Invert the filters node, state and tag"),
    },
    reply: z.array(vmReplySchema),
    handle({ cluster, role, params: { limit, node, state, tag, negate } }) {
      const { store } = cluster;
      if (node) findNode(store, node, "invalid");
      const [matches, uuid] = [limitTest(limit), canonicalUuid(limit ?? "")];
      const vms = vmsInNameOrder(store).filter((vm) =>
        (vm.uuid === uuid || matches(vm.name)) &&
        (!node || (vm.owner === node) !== negate) &&
        (!state || (stateOf(store, vm) === state) !== negate) &&
        (!tag || vm.tags.some(({ name }) => name === tag) !== negate)
      );
      return jsonResponse(vmListJson(cluster, nonEmpty(vms, "No VM matches."), role));
    },
  }),
  route({
    method: "get",
    path: "/vm/{vm}",
    role: "viewer",
    summary: "Show a VM, as a list",
    reply: z.array(vmReplySchema),
    handle({ cluster, role, path }) {
      const { store } = cluster;
      const exact = lookUpVm(store, path.vm);
      const matches = exact ? [exact] : named(vmsInNameOrder(store), path.vm, (vm) => vm.name);
      return jsonResponse(vmListJson(cluster, matches.length > 0 ? matches : [findVm(store, path.vm)], role));
    },
  }),
  route({
    method: "get",
    path: "/vm/{vm}/state",
    role: "viewer",
    summary: "Show a VM's state",
    reply: z.object({ name: z.string(), state: z.string() }),
    handle: ({ cluster: { store }, path }) => ({ name: path.vm, state: stateOf(store, findVm(store, path.vm)) }),
  }),
  route({
    method: "get",
    path: "/vm/{vm}/node",
    role: "viewer",
    summary: "Show a VM's node, and the one that it was migrated from",
    reply: z.object({ name: z.string(), node: z.string(), last_node: z.string() }),
    handle({ cluster, path }) {
      const { owner, lastNode } = findVm(cluster.store, path.vm);
      return { name: path.vm, node: owner, last_node: lastNode ?? "" };
    },
  }),
  route({
    method: "get",
    path: "/vm/{vm}/console",
    role: "viewer",
    summary: "Show the end of a VM's serial log",
    params: { lines: z.int().min(0).default(10), exact: flag("Keep the line feed of a last line that is complete") },
    missing: 400,
    reply: z.object({ name: z.string(), data: z.string() }),
    handle: async ({ cluster, path, params }) => ({
      name: path.vm,
      data: await readConsole(cluster, path.vm, params.lines, { exact: params.exact }),
    }),
  }),
];
