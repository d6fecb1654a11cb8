/** Runs a profile's script, and does what it asks for. */

import { runInSandbox, type ScriptRun } from "../../host/script/sandbox.ts";
import { vmIdOf } from "../../model/catalogue/mac_template.ts";
import { scriptSettings, vmData } from "../../model/catalogue/script_data.ts";
import { readDomain } from "../../model/domain/read.ts";
import { Refusal } from "../../model/refusal.ts";
import { pathOfVolume } from "../storage/find.ts";
import type { TaskRun } from "../task/task_kind.ts";
import { buildFromPlan, defineFromPlan } from "./build.ts";
import type { Plan } from "./plan.ts";
import { ScriptVolumes } from "./script_volumes.ts";
import { enterStage, isStage } from "./stages.ts";

/** Filesystems are made where scripts run, also for a profile that has no script. */
export function needsSandbox({ script, storage, ova }: Plan): boolean {
  return !!script?.text.trim() || (!ova && !!storage?.disks.some(({ filesystem }) => filesystem !== null));
}

function jobOf({ cluster: { config } }: TaskRun, plan: Plan): object {
  const source = plan.script?.text ?? "";
  return {
    source,
    settings: scriptSettings(config),
    vm_name: plan.params.vm_name,
    vm_id: vmIdOf(plan.params.vm_name),
    vm_uuid: readDomain(plan.xml).uuid,
    xml: plan.xml,
    vm_profile: plan.profile.name,
    vm_data: vmData(config, { ...plan, source }),
  };
}

function answerer(task: TaskRun, plan: Plan, volumes: ScriptVolumes): ScriptRun["answer"] {
  return async (request) => {
    switch (request.call) {
      case "step":
        return isStage(request.name) ? enterStage(task, request.name) : undefined;
      case "define":
        return await defineFromPlan(task, plan, request.xml);
      case "build":
        return await buildFromPlan(task, plan);
      case "add":
        return await volumes.add(request, request.size, request.force);
      case "clone":
        return await volumes.clone(request, request.source, request.force);
      case "map":
        return await volumes.map(request);
      case "unmap":
        return await volumes.unmap(pathOfVolume(request));
    }
  };
}

/** However it ends, the script's processes, mounts and mappings are gone by then. */
export async function runScript(untimed: TaskRun, plan: Plan): Promise<void> {
  const { config, clock } = untimed.cluster;
  const script = plan.script?.text.trim() ? `The script "${plan.script.name}"` : "Formatting";
  const limitS = plan.params.time_limit ?? config.provisioner.script_timeout;
  const overdue = new AbortController();
  const late = new Refusal("failed", `${script} did not end within ${limitS} s. --time-limit gives it longer.`);
  const cancelTimer = clock.after(limitS * 1000, () => overdue.abort(late));
  const task = { ...untimed, signal: AbortSignal.any([untimed.signal, overdue.signal]) };
  const volumes = new ScriptVolumes(task, plan);
  try {
    enterStage(task, "load");
    const answer = answerer(task, plan, volumes);
    const failure = await runInSandbox(config, {
      job: jobOf(task, plan),
      answer,
      output: task.note,
      signal: task.signal,
    });
    if (failure) {
      throw new Refusal(
        "failed",
        `${script} failed${failure.step ? ` at the step ${failure.step}` : ""}: ${failure.error}`,
      );
    }
    enterStage(untimed, "unmap");
  } catch (error) {
    await volumes.unmapAll().catch((also) => task.note(also.message));
    throw error;
  } finally {
    cancelTimer();
  }
  await volumes.unmapAll();
}
