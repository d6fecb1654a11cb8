/** `provisioner create`: from a profile to a running VM, or to nothing at all. */

import { z } from "zod";
import type { Task } from "../../model/records/task.ts";
import { Refusal } from "../../model/refusal.ts";
import type { Cluster } from "../cluster.ts";
import { ledgerOf } from "../ledger/ledger.ts";
import { handOver, nameClaims } from "../making/new_vm.ts";
import type { TaskKind, TaskRun } from "../task/task_kind.ts";
import { submitTask } from "../task/tasks.ts";
import { blueprintOf, type ProvisionParams, provisionParams } from "./blueprint.ts";
import { buildFromBlueprint } from "./build.ts";
import { needsSandbox, runScript } from "./script.ts";
import { enterStage } from "./stages.ts";

/** They are kept in the task's record, which is written again at each step. */
const MAX_ARGUMENT_CHARACTERS = 65_536;

async function resultOf(task: TaskRun, { vm_name, profile_name, define_vm }: ProvisionParams): Promise<string> {
  if (define_vm) return `Created VM "${vm_name}" from the profile "${profile_name}"`;
  const volumes =
    (await ledgerOf(task)).flatMap((entry) =>
      entry.type === "volume" && entry.named ? `${entry.pool}/${entry.named.name}` : []
    ).join(", ") || "no volume";
  return `Made ${volumes} from the profile "${profile_name}", and defined no VM`;
}

export const provisionTask: TaskKind<ProvisionParams> = {
  name: "provisioner.create",
  params: provisionParams,
  claims: (reader, { vm_name }) => nameClaims(reader, vm_name),

  async run(task, params) {
    enterStage(task, "check");
    const args = z.array(z.string()).parse(JSON.parse(task.secrets.arguments ?? "[]"));
    const blueprint = await blueprintOf(task.cluster, params, args, task.id);
    await (needsSandbox(blueprint) ? runScript : buildFromBlueprint)(task, blueprint);
    if (params.start_vm) enterStage(task, "start");
    return await handOver(task, { start: params.start_vm, done: await resultOf(task, params) });
  },
};

/** Refuses at once what can be seen to fail. The task checks again, since it may run much later. */
export async function submitProvisioning(
  cluster: Cluster,
  request: ProvisionParams,
  { args, requestedBy }: { args: readonly string[]; requestedBy: string },
): Promise<Task> {
  const params = { ...request, start_vm: request.start_vm && request.define_vm };
  // They often hold passwords.
  const secrets = { arguments: JSON.stringify(args) };
  if (secrets.arguments.length > MAX_ARGUMENT_CHARACTERS) {
    throw new Refusal("invalid", "The script arguments are longer than 64 KiB. Put the large ones in the profile.");
  }
  await blueprintOf(cluster, params, args);
  return await submitTask(cluster, provisionTask, params, { requestedBy, secrets });
}
