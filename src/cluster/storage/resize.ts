/** Resizes a volume, and tells the guests that run on it. */

import { z } from "zod";
import { readDomain } from "../../model/domain/read.ts";
import { exclusive } from "../../model/records/claim.ts";
import { messageOf, Refusal, withForce } from "../../model/refusal.ts";
import { wholeSectors } from "../../model/storage/names.ts";
import { formatSize } from "../../model/values/size.ts";
import { mayBeRunning } from "../../policy/vm_state.ts";
import { VM_STATUS, VMS } from "../../store/collections.ts";
import { volumeClaims } from "../claim/resources.ts";
import type { Cluster } from "../cluster.ts";
import { runInRequest } from "../task/request.ts";
import type { TaskKind } from "../task/task_kind.ts";
import { submitTask, untilTaskSucceeds } from "../task/tasks.ts";
import { usersOfVolume } from "../vm/conflicts.ts";
import { findVolume, pathOfVolume, type VolumeName } from "./find.ts";
import { checkRoom } from "./room.ts";
import { checkNoVmHas, onVolume, refused } from "./users.ts";

const ANNOUNCE_TIMEOUT_MS = 60_000;

export const announceSizeTask: TaskKind<{ uuid: string; pool: string; volume: string }> = {
  name: "storage.announce_size",
  params: z.object({ uuid: z.string(), pool: z.string(), volume: z.string() }),
  // A request waits for it, with its claim on the volume's size.
  lane: "urgent",
  resumes: true,
  needsItsNode: true,
  async run({ cluster, hypervisor, node }, { uuid, pool, volume: name }) {
    const xml = await hypervisor.liveXml(uuid);
    if (xml === null) {
      if (cluster.store.get(VMS, uuid)?.owner !== node) throw new Refusal("failed", `The VM has left ${node}.`);
      return "The VM has stopped, and finds the new size when it starts.";
    }
    // QEMU sets the volume to the size that it is given, so that must be the size of now.
    const { info } = await findVolume(cluster, { pool, name });
    for (const { kind, source, target, writable } of readDomain(xml).disks) {
      if (kind !== "rbd" || source !== `${pool}/${name}` || !target || !writable) continue;
      await hypervisor.resizeDisk(uuid, target, info.sizeBytes);
    }
    return `The guest sees ${pool}/${name} at ${formatSize(info.sizeBytes)}.`;
  },
};

async function announceSize(cluster: Cluster, volume: VolumeName, requestedBy: string): Promise<void> {
  const { store } = cluster;
  await store.catchUp();
  for (const { uuid, name, owner } of usersOfVolume(store, pathOfVolume(volume))) {
    if (!mayBeRunning(store.get(VM_STATUS, uuid))) continue;
    try {
      const params = { uuid, pool: volume.pool, volume: volume.name };
      const { id } = await submitTask(cluster, announceSizeTask, params, { requestedBy, node: owner });
      await untilTaskSucceeds(cluster, id, { timeoutMs: ANNOUNCE_TIMEOUT_MS });
    } catch (error) {
      const problem = `VM "${name}" does not see that yet: ${messageOf(error)} Repeat the resize to tell it.`;
      throw new Refusal("failed", `Volume "${pathOfVolume(volume)}" is resized, but ${problem}`);
    }
  }
}

/** `force` overrides the 80% rule, and allows a volume that no VM has to shrink. */
export async function resizeVolume(
  cluster: Cluster,
  volume: VolumeName,
  { sizeBytes, force, requestedBy }: { sizeBytes: number; force: boolean; requestedBy: string },
): Promise<void> {
  const { pool, name } = volume;
  sizeBytes = wholeSectors(sizeBytes);
  const before = (await findVolume(cluster, volume)).info.sizeBytes;
  const shrinks = sizeBytes < before;
  const [path, action] = [pathOfVolume(volume), onVolume(shrinks ? "shrink" : "resize", volume)];
  await runInRequest(cluster, {
    name: "storage.resize_volume",
    params: { pool, volume: name, size: sizeBytes },
    requestedBy,
    action,
    claims(reader) {
      if (!shrinks) return [...volumeClaims(path, "shared"), exclusive("size", path)];
      checkNoVmHas(reader, path, action);
      return volumeClaims(path, "exclusive");
    },
  }, async ({ cluster }) => {
    if (shrinks && !force) {
      throw refused(action, `it has ${formatSize(before)}, and what is cut off is lost`, {
        remedy: withForce("shrink it anyway"),
      });
    }
    if (shrinks && (await cluster.ceph.volumes.watchers(pool, name)).length > 0) {
      throw refused(action, "a client has it open. Stop that client first");
    }
    await checkRoom(cluster, action, { pool, addedBytes: sizeBytes - before, force });
    {
      await using opened = await cluster.ceph.volumes.open(pool, name);
      if (opened.sizeBytes !== before) throw refused(action, "its size has just changed. Try again");
      if (sizeBytes !== before) await opened.resize(sizeBytes);
    }
    await announceSize(cluster, volume, requestedBy);
  });
}
