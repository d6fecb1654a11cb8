/** client_test.ts has the compiler read this. It fails if a call that is marked compiles, or one that is not does not. */

import type { Client } from "../../../src/protocol/client.ts";
import { operationRemedy } from "../../../src/protocol/remedies.ts";

export async function calls(api: Client, typed: string, form: Record<"new_name" | "nmae", string>): Promise<number> {
  await api.call("vm.state.set", { vm: "a", state: "start", wait: true });
  await api.call("vm.state.set", { vm: typed, state: typed, wait: typed });
  // @ts-expect-error: no such operation
  await api.call("vm.state.put", { vm: "a", state: "start" });
  // @ts-expect-error: no arguments
  await api.call("vm.get");
  // @ts-expect-error: no path value
  await api.call("vm.state.set", { state: "start" });
  // @ts-expect-error: a misspelt path value
  await api.call("vm.state.set", { name: "a", state: "start" });
  // @ts-expect-error: a required parameter is missing
  await api.call("vm.state.set", { vm: "a" });
  // @ts-expect-error: no such choice
  await api.call("vm.state.set", { vm: "a", state: "strat" });
  // @ts-expect-error: a number for a flag
  await api.call("vm.state.set", { vm: "a", state: "start", wait: 1 });
  // @ts-expect-error: no such parameter
  await api.call("vm.state.set", { vm: "a", state: "start", froce: true });
  // @ts-expect-error: no such parameter, though it comes from a variable
  await api.call("vm.rename", { vm: "a", ...form });
  // @ts-expect-error: a parameter where there are none
  await api.call("status.get", { limit: typed });
  // @ts-expect-error: the reply is no list
  await api.list("status.get");

  operationRemedy("task.cancel", { task_id: "a" }, "cancel it");
  // @ts-expect-error: a misspelt path value
  operationRemedy("task.cancel", { id: "a" }, "cancel it");
  // @ts-expect-error: it needs a parameter
  operationRemedy("vm.state.set", { vm: "a" }, "stop it");

  const status = await api.call("status.get");
  // @ts-expect-error: no such key in the reply
  status.primary;
  // @ts-expect-error: there may be no primary
  (await api.call("primary.get")).primary_node;
  return (await api.list("vm.list")).reduce((sum, vm) => sum + vm.memory, status.pools);
}
