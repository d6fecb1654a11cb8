/** The bytes of an open volume. */

import { flushImage, imageChanges, readImage, writeImage, zeroImage } from "../../ffi/ceph/rbd_io.ts";
import type { RbdImage } from "../../ffi/ceph/rbd_image.ts";
import { Refusal } from "../../model/refusal.ts";
import type { OpenVolume } from "./ceph_volumes.ts";
import { refusalFor, retireIfBarred } from "./rados_client.ts";

/** Bounds the list of changes held at once, and the requests that librbd sends at once to make zeros. */
const WINDOW_BYTES = 2 ** 30;

export function openVolume(image: RbdImage, what: string, sizeBytes: number): OpenVolume {
  const worded = <T>(verb: string, work: Promise<T>): Promise<T> =>
    work.catch((error) => {
      retireIfBarred(image.pool.session, error);
      throw refusalFor(`${verb} ${what}`, error);
    });

  /** librbd would silently cut the range short. */
  function checkRange(verb: string, offset: number, length: number): void {
    if (offset >= 0 && length >= 0 && offset + length <= sizeBytes) return;
    throw new Refusal("invalid", `Cannot ${verb} ${length} bytes at ${offset}: ${what} has ${sizeBytes} bytes.`);
  }

  const close = () => image[Symbol.asyncDispose]();
  return {
    get sizeBytes() {
      return sizeBytes;
    },
    async read(offset, length) {
      checkRange("read", offset, length);
      return length === 0 ? new Uint8Array() : await worded("read", readImage(image, offset, length));
    },
    async write(offset, data) {
      checkRange("write", offset, data.length);
      if (data.length > 0) await worded("write to", writeImage(image, offset, data));
    },
    async zero(offset, length) {
      checkRange("clear", offset, length);
      for (let done = 0; done < length; done += WINDOW_BYTES) {
        await worded("write to", zeroImage(image, offset + done, Math.min(WINDOW_BYTES, length - done)));
      }
    },
    flush: () => worded("write to", flushImage(image)),
    async resize(newSizeBytes) {
      await worded("resize", image.resize(newSizeBytes));
      sizeBytes = newSizeBytes;
    },
    async *changes(since) {
      for (let offset = 0; offset < sizeBytes; offset += WINDOW_BYTES) {
        const length = Math.min(WINDOW_BYTES, sizeBytes - offset);
        yield* await worded("list the changes of", imageChanges(image, since, offset, length));
      }
    },
    close,
    [Symbol.asyncDispose]: close,
  };
}
