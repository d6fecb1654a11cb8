/** Runs a profile's script, and does what it asks for. */

import type { ScriptRun } from "../../host/script/sandbox.ts";
import { vmIdOf } from "../../model/catalogue/mac_template.ts";
import { scriptSettings, vmData } from "../../model/catalogue/script_data.ts";
import { readDomain } from "../../model/domain/read.ts";
import { Refusal, ScriptFailed } from "../../model/refusal.ts";
import { pathOfVolume } from "../storage/find.ts";
import type { TaskRun } from "../task/task_kind.ts";
import { buildFromBlueprint, defineFromBlueprint } from "./build.ts";
import type { Blueprint } from "./blueprint.ts";
import { ScriptVolumes } from "./script_volumes.ts";
import { enterStage, isStage } from "./stages.ts";

/** Filesystems are made where scripts run, also for a profile that has no script. */
export function needsSandbox({ script, storage, ova }: Blueprint): boolean {
  return !!script?.text.trim() || (!ova && !!storage?.disks.some(({ filesystem }) => filesystem !== null));
}

function jobOf({ cluster: { config } }: TaskRun, blueprint: Blueprint): object {
  const source = blueprint.script?.text ?? "";
  return {
    source,
    settings: scriptSettings(config),
    vm_name: blueprint.params.vm_name,
    vm_id: vmIdOf(blueprint.params.vm_name),
    vm_uuid: readDomain(blueprint.xml).uuid,
    xml: blueprint.xml,
    cpu: readDomain(blueprint.xml).cpu,
    vm_profile: blueprint.profile.name,
    vm_data: vmData(config, { ...blueprint, source }),
  };
}

function answerer(task: TaskRun, blueprint: Blueprint, volumes: ScriptVolumes): ScriptRun["answer"] {
  return async (request) => {
    switch (request.call) {
      case "step":
        return isStage(request.name) ? enterStage(task, request.name) : undefined;
      case "define":
        return await defineFromBlueprint(task, blueprint, request.xml);
      case "build":
        return await buildFromBlueprint(task, blueprint);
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
export async function runScript(untimed: TaskRun, blueprint: Blueprint): Promise<void> {
  const { config, clock } = untimed.cluster;
  const script = blueprint.script?.text.trim() ? `The script "${blueprint.script.name}"` : "Formatting";
  const limitS = blueprint.params.time_limit ?? config.provisioner.script_timeout;
  const overdue = new AbortController();
  const late = new Refusal("failed", `${script} did not end within ${limitS} s. --time-limit gives it longer.`);
  const cancelTimer = clock.after(limitS * 1000, () => overdue.abort(late));
  const task = { ...untimed, signal: AbortSignal.any([untimed.signal, overdue.signal]) };
  const volumes = new ScriptVolumes(task, blueprint);
  try {
    enterStage(task, "load");
    const answer = answerer(task, blueprint, volumes);
    const failure = await task.cluster.runInSandbox({
      job: jobOf(task, blueprint),
      answer,
      output: task.note,
      signal: task.signal,
    });
    if (failure) {
      const step = failure.step && isStage(failure.step) ? ` at the step ${failure.step}` : "";
      throw ScriptFailed.saying(`${script} failed${step}`, failure.error);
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
