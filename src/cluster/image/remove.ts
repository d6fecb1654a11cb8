/** Removes an image, never from under a volume that reads from it. */

import { z } from "zod";
import { Refusal } from "../../model/refusal.ts";
import { claimNow } from "../claim/claims.ts";
import { volumeClaims } from "../claim/resources.ts";
import type { Cluster } from "../cluster.ts";
import { ignoreMissing, pathOfVolume } from "../storage/find.ts";
import { checkRoom } from "../storage/room.ts";
import { checkNoVmHas, refused } from "../storage/users.ts";
import { runInRequest } from "../task/request.ts";
import { type Attempt, mustFinish, type TaskKind } from "../task/task_kind.ts";
import { findImage, IMAGE_SNAPSHOT, volumeOfImage } from "./find.ts";

const NAMES_SHOWN = 10;

export const removeImageTask = {
  name: "image.remove",
  params: z.object({ pool: z.string(), image: z.string() }),
  async run(task: Attempt, { pool, image }): Promise<string> {
    const { clones, volumes } = task.cluster.ceph;
    const volume = volumeOfImage(image);
    await mustFinish(task);
    // Ceph refuses this if a clone has been made meanwhile.
    await clones.unprotect({ pool, volume, snapshot: IMAGE_SNAPSHOT }).catch(ignoreMissing);
    await volumes.remove(pool, volume).catch(ignoreMissing);
    return `Removed image "${image}".`;
  },
} satisfies TaskKind<{ pool: string; image: string }>;

function inUse(action: string, paths: string[]): Refusal {
  const more = paths.length > NAMES_SHOWN ? ` and ${paths.length - NAMES_SHOWN} more` : "";
  return refused(
    action,
    `it is in use by ${paths.slice(0, NAMES_SHOWN).join(", ")}${more}. Remove those volumes or their VMs`,
    {
      remedy: { type: "parameter", name: "flatten", effect: "give each its own copy" },
    },
  );
}

/** With `flatten`, each clone first gets its own copy of the image's data. Resolves to the clones that did. */
export async function removeImage(
  cluster: Cluster,
  name: string,
  { pool, flatten, force, requestedBy }: { pool?: string; flatten: boolean; force: boolean; requestedBy: string },
): Promise<string[]> {
  const image = await findImage(cluster, name, pool);
  const [path, action] = [`${image.pool}/${image.volume}`, `remove image "${name}"`];
  const params = { pool: image.pool, image: name };
  return await runInRequest(cluster, {
    name: removeImageTask.name,
    params,
    requestedBy,
    action,
    claims(reader) {
      checkNoVmHas(reader, path, action);
      return volumeClaims(path, "exclusive");
    },
  }, async (task) => {
    const { clones } = task.cluster.ceph;
    const children = await clones.list(image);
    const paths = children.map(pathOfVolume).sort();
    if (children.length > 0 && !flatten) throw inUse(action, paths);
    for (const [index, child] of children.entries()) {
      const flattening = `flatten ${pathOfVolume(child)}`;
      task.signal.throwIfAborted();
      task.progress(index, children.length, `Flattening ${pathOfVolume(child)}`);
      await claimNow(task, volumeClaims(pathOfVolume(child), "shared"), flattening);
      await checkRoom(task.cluster, flattening, { pool: child.pool, addedBytes: image.sizeBytes, force });
      await clones.flatten(child.pool, child.name);
    }
    await removeImageTask.run(task, params);
    return paths;
  });
}
