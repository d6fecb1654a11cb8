/** Reading VMs. */

import { findNode } from "../../../../cluster/node/find.ts";
import { readConsole } from "../../../../cluster/vm/console.ts";
import { findVm, lookUpVm, vmsInNameOrder } from "../../../../cluster/vm/find.ts";
import { canonicalUuid } from "../../../../model/values/names.ts";
import { jsonResponse } from "../../request/json_response.ts";
import { limitTest, named, nonEmpty } from "../../request/matching.ts";
import { stateOf } from "../../replies/vm.ts";
import { vmListJson } from "../../replies/vm_json.ts";
import { implement } from "../../request/route.ts";

export const vmRoutes = [
  implement("vm.list", ({ cluster, role, params: { limit, node, state, tag, negate } }) => {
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
  }),
  implement("vm.get", ({ cluster, role, path }) => {
    const { store } = cluster;
    const exact = lookUpVm(store, path.vm);
    const matches = exact ? [exact] : named(vmsInNameOrder(store), path.vm, (vm) => vm.name);
    return jsonResponse(vmListJson(cluster, matches.length > 0 ? matches : [findVm(store, path.vm)], role));
  }),
  implement(
    "vm.state.get",
    ({ cluster: { store }, path }) => ({ name: path.vm, state: stateOf(store, findVm(store, path.vm)) }),
  ),
  implement("vm.node.get", ({ cluster, path }) => {
    const { owner, lastNode } = findVm(cluster.store, path.vm);
    return { name: path.vm, node: owner, last_node: lastNode ?? "" };
  }),
  implement("vm.log.get", async ({ cluster, path, params }) => ({
    name: path.vm,
    data: await readConsole(cluster, path.vm, params.lines, { exact: params.exact }),
  })),
];
