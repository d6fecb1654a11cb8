/** Snapshots of one volume. While a guest holds the volume's lock, librbd asks its QEMU to do the work. */

import { CephError, ERRNO, ignoring } from "../../ffi/ceph/ceph_error.ts";
import type { RbdImage } from "../../ffi/ceph/rbd_image.ts";
import { imageSnapshots, snapshotCreatedMs, snapshotIsProtected } from "../../ffi/ceph/rbd_queries.ts";
import { Refusal } from "../../model/refusal.ts";
import type { CephSnapshots, SnapshotInfo } from "./ceph_volumes.ts";
import { failedWith, type RadosClient, refusalFor } from "./rados_client.ts";
import { refuseIfOpen } from "./rados_volumes.ts";

async function describeSnapshots(image: RbdImage): Promise<SnapshotInfo[]> {
  const described: SnapshotInfo[] = [];
  for (const snapshot of await imageSnapshots(image)) {
    const createdMs = await snapshotCreatedMs(image, snapshot.id);
    described.push({ ...snapshot, createdMs, isProtected: await snapshotIsProtected(image, snapshot.name) });
  }
  return described.sort((a, b) => a.id - b.id);
}

/** Returns its id. What an interrupted removal has left in the trash goes too, unless it has clones. */
async function removeSnapshot(image: RbdImage, name: string): Promise<number> {
  const trashed = await imageSnapshots(image, "trash");
  for (const { id } of trashed) await image.removeSnapshotById(id).catch(ignoring(ERRNO.busy, ERRNO.missing));
  const found = (await imageSnapshots(image)).find((snapshot) => snapshot.name === name);
  if (!found) throw new CephError(ERRNO.missing);
  await image.removeSnapshot(name).catch(ignoring(ERRNO.missing));
  return found.id;
}

export function radosSnapshots(client: RadosClient): CephSnapshots {
  const change = <T>(
    verb: string,
    pool: string,
    name: string,
    snapshot: string,
    work: (image: RbdImage) => Promise<T>,
  ) => client.withImage(`${verb} snapshot "${pool}/${name}@${snapshot}"`, { pool, name, mode: "write" }, work);

  return {
    list: (pool, name) =>
      client.withImage(`list the snapshots of "${pool}/${name}"`, { pool, name, mode: "read" }, describeSnapshots),
    async create(pool, volume, name) {
      const action = `add snapshot "${pool}/${volume}@${name}"`;
      await change("add", pool, volume, name, (image) => image.createSnapshot(name));
      try {
        await client.withImage(action, { pool, name: volume, snapshot: name, mode: "read" }, () => Promise.resolve());
      } catch (error) {
        // On a full pool, librbd reports success for a snapshot that cannot be opened.
        if (!failedWith(error, ERRNO.damaged)) throw error;
        await change("remove", pool, volume, name, (image) => image.removeSnapshot(name));
        throw refusalFor(action, new CephError(ERRNO.overQuota, "There is no room for its object map"));
      }
    },
    async remove(pool, volume, name) {
      const id = await change("remove", pool, volume, name, (image) => removeSnapshot(image, name));
      // librbd takes any "No such file" from the holder of the lock for success.
      const action = `remove snapshot "${pool}/${volume}@${name}"`;
      const left = await client.withImage(
        action,
        { pool, name: volume, mode: "read" },
        (image) => imageSnapshots(image),
      );
      if (!left.some((snapshot) => snapshot.id === id)) return;
      throw new Refusal("failed", `Cannot ${action}: Ceph still lists it. See "pvc storage status", and try again.`);
    },
    rename: (pool, volume, name, newName) =>
      change("rename", pool, volume, name, (image) => image.renameSnapshot(name, newName)),
    async rollback(pool, volume, name) {
      const action = `roll back volume "${pool}/${volume}"`;
      await client.withImage(action, { pool, name: volume, mode: "read" }, (image) => refuseIfOpen(action, image));
      await change("roll back to", pool, volume, name, (image) => image.rollBack(name));
    },
  };
}
