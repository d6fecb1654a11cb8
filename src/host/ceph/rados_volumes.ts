/** Volumes through librbd. */

import { ERRNO, ignoring, isErrno } from "../../ffi/ceph/ceph_error.ts";
import type { RbdImage } from "../../ffi/ceph/rbd_image.ts";
import * as rbd from "../../ffi/ceph/rbd_queries.ts";
import { Refusal } from "../../model/refusal.ts";
import type { CephVolumes } from "./ceph_volumes.ts";
import { failedWith, ipOf, openImage, type RadosClient } from "./rados_client.ts";
import { openVolume } from "./rados_open_volume.ts";

/** Layering, striping, exclusive lock, object map, fast diff, deep flatten and journaling. Ceph sets the others. */
const CHOOSABLE_FEATURES = 0x7f;

/** `image` must be read-only, or it would count itself. */
export async function refuseIfOpen(action: string, image: RbdImage): Promise<void> {
  const hosts = new Set((await rbd.imageWatchers(image)).map(ipOf));
  if (hosts.size === 0) return;
  const advice = "Stop what uses it; a client that was killed counts for 30 s more.";
  throw new Refusal("invalid", `Cannot ${action}: it is open on ${[...hosts].join(" and ")}. ${advice}`);
}

export function radosVolumes(client: RadosClient): CephVolumes {
  const reading = <T>(pool: string, name: string, work: (image: RbdImage) => Promise<T>, snapshot?: string) =>
    client.withImage(`read volume "${pool}/${name}"`, { pool, name, snapshot, mode: "read" }, work);

  return {
    list: (pool) => client.withPool(`list the volumes of pool "${pool}"`, pool, (opened) => opened.list()),
    watchers: (pool, name) => reading(pool, name, rbd.imageWatchers),
    metadata: (pool, name) => reading(pool, name, rbd.imageMetadata),

    async info(pool, name, snapshot) {
      const describe = async (image: RbdImage) => (
        { ...await rbd.imageFacts(image), snapshotCount: (await rbd.imageSnapshots(image)).length }
      );
      try {
        return await reading(pool, name, describe, snapshot);
      } catch (error) {
        if (failedWith(error, ERRNO.missing)) return null;
        throw error;
      }
    },

    create(pool, name, sizeBytes, { objectBytes, features, stripeUnitBytes: stripeUnit, stripeCount } = {}) {
      const order = objectBytes && Math.log2(objectBytes);
      const options = { order, features: features && features & CHOOSABLE_FEATURES, stripeUnit, stripeCount };
      return client.withPool(`add volume "${pool}/${name}"`, pool, (opened) => opened.create(name, sizeBytes, options));
    },

    async remove(pool, name) {
      const action = `remove volume "${pool}/${name}"`;
      const snapshots = await client.withImage(action, { pool, name, mode: "read" }, async (image) => {
        await refuseIfOpen(action, image);
        if (await rbd.isInGroup(image)) {
          throw new Refusal("invalid", `Cannot ${action}: it is in an RBD group. Use "rbd group image remove" first.`);
        }
        const found = await rbd.imageSnapshots(image);
        for (const { name } of found) {
          if (!await rbd.snapshotIsProtected(image, name)) continue;
          const advice = `Flatten its clones, then use "rbd snap unprotect".`;
          throw new Refusal("invalid", `Cannot ${action}: its snapshot "${name}" is protected. ${advice}`);
        }
        await client.checkLock(action, image);
        return found;
      }).catch((error) => {
        // After an interrupted removal the name is still listed, cannot be opened, and can be removed again.
        if (failedWith(error, ERRNO.missing)) return [];
        throw error;
      });
      if (snapshots.length > 0) {
        await client.withImage(action, { pool, name, mode: "write" }, async (image) => {
          for (const snapshot of snapshots) await image.removeSnapshot(snapshot.name).catch(ignoring(ERRNO.missing));
        });
      }
      await client.withPool(action, pool, async (opened) => {
        await opened.makeTrash();
        await opened.remove(name).catch(async (error) => {
          // librbd can hide the error of one step behind the "No such file" of the next.
          if (!isErrno(error, ERRNO.missing) || !(await opened.list()).includes(name)) throw error;
          throw new Refusal(
            "failed",
            `Cannot ${action}: Ceph still lists it. See "pvc storage status", and try again.`,
          );
        });
      });
    },

    rename: (pool, name, newName) =>
      client.withPool(`rename volume "${pool}/${name}"`, pool, (opened) => opened.rename(name, newName)),

    setMetadata: (pool, name, key, value) =>
      client.withImage(`label volume "${pool}/${name}"`, { pool, name, mode: "write" }, async (image) => {
        if (value !== null) return await image.setMetadata(key, value);
        await image.removeMetadata(key).catch(ignoring(ERRNO.missing));
      }),

    open(pool, name, { snapshot, readOnly = false } = {}) {
      const what = snapshot === undefined ? `volume "${pool}/${name}"` : `snapshot "${pool}/${name}@${snapshot}"`;
      const mode = readOnly || snapshot !== undefined ? "read" : "write";
      return client.withPool(`open ${what}`, pool, async (opened) => {
        const image = await openImage(opened, name, mode, snapshot);
        try {
          if (mode === "write") await client.checkLock(`open ${what}`, image);
          return openVolume(image, what, await rbd.imageSize(image));
        } catch (error) {
          await image[Symbol.asyncDispose]();
          throw error;
        }
      });
    },
  };
}
