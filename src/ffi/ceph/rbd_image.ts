/** An open RBD image. Closing waits for the calls in flight, and none is let in after it, so none meets freed memory. */

import { cString } from "../library.ts";
import { check } from "./ceph_error.ts";
import { type Lane, LANES } from "./lane.ts";
import { rbd } from "./library.ts";
import { pointerAt, words } from "./memory.ts";
import type { RbdPool } from "./rbd_pool.ts";

type Call<T> = (handle: Deno.PointerValue) => Promise<T>;

export class RbdImage implements AsyncDisposable {
  readonly #inFlight = new Set<Promise<unknown>>();
  #closing: Promise<void> | undefined;

  private constructor(private readonly handle: Deno.PointerValue, readonly pool: RbdPool) {}

  static async open(pool: RbdPool, name: string, mode: "read" | "write", snapshot?: string): Promise<RbdImage> {
    const slot = words(1);
    const open = mode === "read" ? rbd().rbd_open_read_only : rbd().rbd_open;
    const at = snapshot === undefined ? null : cString(snapshot);
    check(await pool.lane.run(() => open(pool.handle, cString(name), slot, at)));
    return new RbdImage(pointerAt(slot), pool.retain());
  }

  /** Lends the handle to work that needs no thread. */
  async use<T>(work: Call<T>): Promise<T> {
    if (this.#closing) throw new Error("The volume has been closed");
    const pending = work(this.handle);
    this.#inFlight.add(pending);
    try {
      return await pending;
    } finally {
      this.#inFlight.delete(pending);
    }
  }

  /** Makes a blocking call, and returns its result unchecked. */
  attempt<T>(call: Call<T>, lane: Lane = this.pool.lane): Promise<T> {
    return this.use((handle) => lane.run(() => call(handle)));
  }

  async call(call: Call<number>, lane?: Lane): Promise<void> {
    check(await this.attempt(call, lane));
  }

  resize(sizeBytes: number): Promise<void> {
    return this.call((image) => rbd().rbd_resize(image, BigInt(sizeBytes)), LANES.bulk);
  }

  createSnapshot(name: string): Promise<void> {
    return this.call((image) => rbd().rbd_snap_create(image, cString(name)));
  }

  removeSnapshot(name: string): Promise<void> {
    return this.call((image) => rbd().rbd_snap_remove(image, cString(name)));
  }

  /** For one that has no name of a user's. */
  removeSnapshotById(id: number): Promise<void> {
    return this.call((image) => rbd().rbd_snap_remove_by_id(image, BigInt(id)));
  }

  renameSnapshot(name: string, newName: string): Promise<void> {
    return this.call((image) => rbd().rbd_snap_rename(image, cString(name), cString(newName)));
  }

  protectSnapshot(name: string): Promise<void> {
    return this.call((image) => rbd().rbd_snap_protect(image, cString(name)));
  }

  unprotectSnapshot(name: string): Promise<void> {
    return this.call((image) => rbd().rbd_snap_unprotect(image, cString(name)));
  }

  flatten(): Promise<void> {
    return this.call((image) => rbd().rbd_flatten(image), LANES.bulk);
  }

  rollBack(snapshot: string): Promise<void> {
    return this.call((image) => rbd().rbd_snap_rollback(image, cString(snapshot)), LANES.bulk);
  }

  setMetadata(key: string, value: string): Promise<void> {
    return this.call((image) => rbd().rbd_metadata_set(image, cString(key), cString(value)));
  }

  removeMetadata(key: string): Promise<void> {
    return this.call((image) => rbd().rbd_metadata_remove(image, cString(key)));
  }

  /** librbd frees the image whatever it returns. A writer learns of lost writes from its flush. */
  [Symbol.asyncDispose](): Promise<void> {
    return this.#closing ??= (async () => {
      using _pool = this.pool;
      await Promise.allSettled(this.#inFlight);
      await this.pool.lane.runEventually(() => rbd().rbd_close(this.handle));
    })();
  }
}
