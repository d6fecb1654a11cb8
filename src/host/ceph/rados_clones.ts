/** Clones through librbd. */

import { ERRNO, ignoring } from "../../ffi/ceph/ceph_error.ts";
import { imageChildren, snapshotIsProtected } from "../../ffi/ceph/rbd_queries.ts";
import type { CephClones, SnapshotName } from "./ceph_clones.ts";
import type { RadosClient } from "./rados_client.ts";

/** With the newer format, Ceph lets a snapshot that has clones be removed, and then refuses to remove its volume. */
const PROTECTED_PARENT_FORMAT = 1;

const pathOf = ({ pool, volume, snapshot }: SnapshotName): string => `snapshot "${pool}/${volume}@${snapshot}"`;

export function radosClones(client: RadosClient): CephClones {
  return {
    protect: (parent) =>
      client.withImage(
        `protect ${pathOf(parent)}`,
        { pool: parent.pool, name: parent.volume, mode: "write" },
        (image) => image.protectSnapshot(parent.snapshot).catch(ignoring(ERRNO.busy)),
      ),
    unprotect: (parent) =>
      client.withImage(
        `unprotect ${pathOf(parent)}`,
        { pool: parent.pool, name: parent.volume, mode: "write" },
        async (image) => {
          if (await snapshotIsProtected(image, parent.snapshot)) await image.unprotectSnapshot(parent.snapshot);
        },
      ),
    create: (parent, name) =>
      client.withPool(
        `clone ${pathOf(parent)}`,
        parent.pool,
        (pool) => pool.clone(parent.volume, parent.snapshot, name, { cloneFormat: PROTECTED_PARENT_FORMAT }),
      ),
    list: (parent) =>
      client.withImage(
        `list the clones of ${pathOf(parent)}`,
        { pool: parent.pool, name: parent.volume, snapshot: parent.snapshot, mode: "read" },
        imageChildren,
      ),
    flatten: (pool, name) =>
      client.withImage(`flatten volume "${pool}/${name}"`, { pool, name, mode: "write" }, (image) => image.flatten()),
  };
}
