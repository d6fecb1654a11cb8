/** An open pool, and the calls on its images that need no open image. */

import { cString } from "../library.ts";
import { check, ERRNO } from "./ceph_error.ts";
import { type Lane, LANES } from "./lane.ts";
import { rados, rbd } from "./library.ts";
import { pointerAt, stringAt, words } from "./memory.ts";
import type { RadosSession } from "./rados_session.ts";

const IMAGE_OPTIONS = { features: 1, order: 2, stripeUnit: 3, stripeCount: 4, cloneFormat: 12 } as const;
export type ImageOptions = Partial<Record<keyof typeof IMAGE_OPTIONS, number>>;

const FULL_FORCE = 128;

export class RbdPool implements Disposable {
  #users = 1;

  private constructor(
    readonly handle: Deno.PointerValue,
    readonly session: RadosSession,
    private sessionUse: Disposable,
  ) {}

  static async open(session: RadosSession, name: string): Promise<RbdPool> {
    const slot = words(1);
    const create = () => rados().rados_ioctx_create(session.handle, cString(name), slot);
    const result = await session.options.volumeLane.run(create);
    check(result, result === -ERRNO.missing ? `There is no pool "${name}"` : "");
    // On a full pool, this makes a write fail instead of wait, and lets a removal through.
    rados().rados_set_pool_full_try(pointerAt(slot));
    return new RbdPool(pointerAt(slot), session, session.keepOpen());
  }

  get id(): number {
    return Number(rados().rados_ioctx_get_id(this.handle));
  }

  get lane(): Lane {
    return this.session.options.volumeLane;
  }

  /** Keeps the pool open until it has been disposed of once more. */
  retain(): this {
    this.#users++;
    return this;
  }

  [Symbol.dispose](): void {
    if (--this.#users > 0) return;
    rados().rados_ioctx_destroy(this.handle);
    this.sessionUse[Symbol.dispose]();
  }

  async list(): Promise<string[]> {
    const count = words(1, 1024);
    while (true) {
      const specs = words(2 * Number(count[0]));
      const result = await this.lane.run(() => rbd().rbd_list2(this.handle, specs, count));
      if (result === -ERRNO.bufferTooSmall) continue;
      check(result);
      const names = Array.from({ length: Number(count[0]) }, (_, index) => stringAt(specs, 2 * index + 1));
      rbd().rbd_image_spec_list_cleanup(specs, count[0]!);
      return names;
    }
  }

  create(name: string, sizeBytes: number, options: ImageOptions): Promise<void> {
    return this.#withOptions(
      options,
      (handle) => rbd().rbd_create4(this.handle, cString(name), BigInt(sizeBytes), handle),
    );
  }

  clone(parent: string, snapshot: string, name: string, options: ImageOptions): Promise<void> {
    const source = [this.handle, cString(parent), cString(snapshot)] as const;
    return this.#withOptions(options, (handle) => rbd().rbd_clone3(...source, this.handle, cString(name), handle));
  }

  async #withOptions(options: ImageOptions, call: (handle: Deno.PointerValue) => Promise<number>): Promise<void> {
    const slot = words(1);
    rbd().rbd_image_options_create(slot);
    const handle = pointerAt(slot);
    try {
      for (const [key, code] of Object.entries(IMAGE_OPTIONS)) {
        const value = options[key as keyof ImageOptions];
        if (value !== undefined) check(rbd().rbd_image_options_set_uint64(handle, code, BigInt(value)));
      }
      check(await this.lane.run(() => call(handle)));
    } finally {
      rbd().rbd_image_options_destroy(handle);
    }
  }

  /** A removal goes by way of the trash, and on a full pool librbd cannot make the empty object that lists it. */
  async makeTrash(): Promise<void> {
    const operation = rados().rados_create_write_op();
    try {
      rados().rados_write_op_create(operation, 0, null);
      const name = cString("rbd_trash");
      check(await this.lane.run(() => rados().rados_write_op_operate(operation, this.handle, name, null, FULL_FORCE)));
    } finally {
      rados().rados_release_write_op(operation);
    }
  }

  async remove(name: string): Promise<void> {
    check(await LANES.bulk.run(() => rbd().rbd_remove(this.handle, cString(name))));
  }

  async rename(name: string, newName: string): Promise<void> {
    check(await this.lane.run(() => rbd().rbd_rename(this.handle, cString(name), cString(newName))));
  }

  /** Unlike librbd's call, this one does not blocklist the holder: that is up to the caller. */
  async breakLock(imageId: string, client: string, cookie: string): Promise<void> {
    const names = [cString(`rbd_header.${imageId}`), cString("rbd_lock"), cString(client), cString(cookie)] as const;
    const result = await this.lane.run(() => rados().rados_break_lock(this.handle, ...names));
    if (result !== -ERRNO.missing) check(result);
  }
}
