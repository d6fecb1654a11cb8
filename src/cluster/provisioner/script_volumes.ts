/** What a script does with volumes. The worker does it on the script's behalf, and so can undo it. */

import { type MappedVolume, mapVolume } from "../../host/script/mapped_volume.ts";
import { Refusal } from "../../model/refusal.ts";
import { parseSize } from "../../model/values/size.ts";
import { claimNow } from "../claim/claims.ts";
import { volumeClaims } from "../claim/resources.ts";
import { writeInLedger } from "../ledger/ledger.ts";
import { makeBlankVolume, makeCopiedVolume } from "../making/volumes.ts";
import { allEnded } from "../snapshot/volumes.ts";
import { findVolume, pathOfVolume, type VolumeName } from "../storage/find.ts";
import { checkNoVmRunsOn, onVolume } from "../storage/users.ts";
import type { TaskRun } from "../task/task_kind.ts";
import { type Blueprint, checkRoomFor } from "./blueprint.ts";

export class ScriptVolumes {
  readonly #mapped = new Map<string, MappedVolume>();

  constructor(private readonly task: TaskRun, private readonly blueprint: Blueprint) {}

  async add(volume: VolumeName, size: string, force: boolean): Promise<void> {
    const sizeBytes = parseSize(size);
    if (!force) await checkRoomFor(this.task.cluster, this.blueprint.params.vm_name, volume.pool, sizeBytes);
    await makeBlankVolume(this.task, volume, sizeBytes);
  }

  async clone(volume: VolumeName, sourceName: string, force: boolean): Promise<void> {
    const source = await findVolume(this.task.cluster, { pool: volume.pool, name: sourceName });
    if (!force) {
      await checkRoomFor(this.task.cluster, this.blueprint.params.vm_name, volume.pool, source.info.sizeBytes);
    }
    await makeCopiedVolume(this.task, volume, source);
  }

  /** The profile's sources are read-only, so that several jobs can share them. Any other volume gets one writer. */
  async map(volume: VolumeName): Promise<{ volume: string; device: string }> {
    const { cluster } = this.task;
    const path = pathOfVolume(volume);
    const known = this.#mapped.get(path);
    if (known) return { volume: path, device: known.device };
    this.task.signal.throwIfAborted();
    const { info } = await findVolume(cluster, volume);
    const readOnly = this.blueprint.disks.some(({ source }) => source && pathOfVolume(source) === path);
    const action = onVolume("map", volume);
    await claimNow(this.task, volumeClaims(path, readOnly ? "shared" : "exclusive"), action, (reader) => {
      if (!readOnly) checkNoVmRunsOn(reader, path, action);
    });
    // Other jobs may have mapped the same source, so only a volume that is this task's alone is unmapped after a crash.
    if (!readOnly) {
      await writeInLedger(this.task, { type: "mapping", key: `mapping ${path}`, pool: volume.pool, id: info.id });
    }
    const mapped = await mapVolume(cluster.config, volume, { readOnly });
    this.#mapped.set(path, mapped);
    return { volume: path, device: mapped.device };
  }

  async unmap(path: string): Promise<void> {
    const mapped = this.#mapped.get(path);
    if (!mapped) throw new Refusal("invalid", `The volume ${path} is not mapped.`);
    this.#mapped.delete(path);
    await mapped.unmap();
  }

  async unmapAll(): Promise<void> {
    await allEnded([...this.#mapped.keys()].map((path) => this.unmap(path)));
  }
}
