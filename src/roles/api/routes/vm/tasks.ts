/** How a route hands work on a VM to a task. What is wrong with the request then shows as that task's failure. */

import type { TaskKind } from "../../../../cluster/task/task_kind.ts";
import { submitTask, untilTaskSucceeds } from "../../../../cluster/task/tasks.ts";
import { lookUpVm } from "../../../../cluster/vm/find.ts";
import type { DoneOrSubmitted } from "../../../../protocol/replies/message.ts";
import type { TaskAccepted } from "../../../../protocol/replies/task.ts";
import { taskAccepted } from "../../replies/task.ts";
import type { Call } from "../../request/route.ts";

type VmCall = Call<"{vm}", unknown>;
type OnVm = { domain: string } & Record<string, unknown>;

export async function acceptVmTask<Params extends OnVm>(
  { cluster, path, caller, role }: VmCall,
  kind: TaskKind<Params>,
  params: NoInfer<Omit<Params, "domain">>,
  secrets?: Record<string, string>,
): Promise<TaskAccepted> {
  const domain = lookUpVm(cluster.store, path.vm)?.name ?? path.vm;
  const task = await submitTask(cluster, kind, { ...params, domain } as Params, { requestedBy: caller, role, secrets });
  return taskAccepted(cluster.store, task);
}

/** For the routes that answer only when the work is done, unless `wait` is false. It goes on if the client leaves. */
export async function awaitVmTask<Params extends OnVm>(
  call: VmCall,
  kind: TaskKind<Params>,
  params: NoInfer<Omit<Params, "domain">>,
  wait: boolean,
): Promise<DoneOrSubmitted> {
  const { task_id } = await acceptVmTask(call, kind, params);
  if (!wait) return { message: `Task ${task_id} is submitted.`, task_id };
  const { log, status } = await untilTaskSucceeds(call.cluster, task_id, { signal: call.signal });
  return { message: [...log, status].join("\n") };
}
