/** Whole lists in the form that events have, for a client that keeps its own copy current. */

import { vmsInNameOrder } from "../../../../cluster/vm/find.ts";
import { TASKS } from "../../../../store/collections.ts";
import { taskRow, vmRow } from "../../events/rows.ts";
import { sortedBy } from "../../request/matching.ts";
import { implement } from "../../request/route.ts";

export const rowRoutes = [
  implement("vm.list-rows", ({ cluster: { store } }) => vmsInNameOrder(store).map((vm) => vmRow(vm, store))),
  implement(
    "task.list-rows",
    ({ cluster: { store }, role }) =>
      sortedBy(store.list(TASKS), (task) => -task.createdAtMs).map((task) => taskRow(task, store, role)),
  ),
];
