/** Makes an independent copy of a volume, as it is at one instant. */

import { checkStorageName } from "../../model/storage/names.ts";
import { volumeClaims } from "../claim/resources.ts";
import type { Cluster } from "../cluster.ts";
import { deliverVolumes } from "../ledger/ledger.ts";
import { makeCopiedVolume } from "../making/volumes.ts";
import { runInRequest } from "../task/request.ts";
import { checkVolumeIsNew, findVolume, pathOfVolume, type VolumeName } from "./find.ts";
import { checkRoom } from "./room.ts";
import { onVolume } from "./users.ts";

export async function cloneVolume(
  cluster: Cluster,
  volume: VolumeName,
  { newName, force, requestedBy }: { newName: string; force: boolean; requestedBy: string },
): Promise<void> {
  const { pool, name, info } = await findVolume(cluster, volume);
  const clone = { pool, name: checkStorageName(newName, "volume") };
  const action = onVolume("clone", volume);
  await checkVolumeIsNew(cluster, clone);
  await checkRoom(cluster, action, { pool, addedBytes: info.sizeBytes, force });
  await runInRequest(cluster, {
    name: "storage.clone_volume",
    params: { pool, volume: name, new_volume: newName },
    requestedBy,
    action,
    claims: () => [...volumeClaims(pathOfVolume(volume), "shared"), ...volumeClaims(pathOfVolume(clone), "exclusive")],
  }, async (task) => {
    await makeCopiedVolume(task, clone, volume);
    await deliverVolumes(task, `Cloned ${pathOfVolume(volume)} to ${pathOfVolume(clone)}.`);
  });
}
