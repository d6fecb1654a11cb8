/** What librbd can tell about an open image. */

import { cString } from "../library.ts";
import { check, ERRNO } from "./ceph_error.ts";
import { rbd } from "./library.ts";
import { stringAt, stringsIn, words } from "./memory.ts";
import type { RbdImage } from "./rbd_image.ts";

type Getter = (image: Deno.PointerValue, out: BigUint64Array<ArrayBuffer>) => Promise<number>;

/** Also reads the seconds of a `timespec`. */
async function numberFrom(image: RbdImage, getter: Getter): Promise<number> {
  const out = words(2);
  await image.call((handle) => getter(handle, out));
  return Number(out[0]);
}

async function textFrom(image: RbdImage, getter: "rbd_get_id" | "rbd_get_block_name_prefix"): Promise<string> {
  const out = new Uint8Array(4096);
  await image.call((handle) => rbd()[getter](handle, out, BigInt(out.length)));
  return stringsIn(out, out.indexOf(0) + 1)[0] ?? "";
}

export const imageId = (image: RbdImage): Promise<string> => textFrom(image, "rbd_get_id");
export const imageSize = (image: RbdImage): Promise<number> => numberFrom(image, rbd().rbd_get_size);

const GROUP_FEATURE = 4;
export const isInGroup = async (image: RbdImage): Promise<boolean> =>
  (await numberFrom(image, rbd().rbd_get_op_features) & GROUP_FEATURE) !== 0;

export async function imageFacts(image: RbdImage) {
  const stat = words(20);
  await image.call((handle) => rbd().rbd_stat(handle, stat, BigInt(stat.byteLength)));
  return {
    id: await imageId(image),
    sizeBytes: Number(stat[0]),
    objectBytes: Number(stat[1]),
    objectCount: Number(stat[2]),
    blockNamePrefix: await textFrom(image, "rbd_get_block_name_prefix"),
    features: await numberFrom(image, rbd().rbd_get_features),
    operationFeatures: await numberFrom(image, rbd().rbd_get_op_features),
    flags: await numberFrom(image, rbd().rbd_get_flags),
    stripeUnitBytes: await numberFrom(image, rbd().rbd_get_stripe_unit),
    stripeCount: await numberFrom(image, rbd().rbd_get_stripe_count),
    createdMs: 1000 * await numberFrom(image, rbd().rbd_get_create_timestamp),
    accessedMs: 1000 * await numberFrom(image, rbd().rbd_get_access_timestamp),
    modifiedMs: 1000 * await numberFrom(image, rbd().rbd_get_modify_timestamp),
  };
}

/** Calls with ever more room, until librbd stops asking for more. `read` gets the call's result. */
async function withRoom<T>(
  image: RbdImage,
  prepare: (room: number) => { call(handle: Deno.PointerValue): Promise<number | bigint>; read(result: number): T },
): Promise<T> {
  for (let room = 64;; room *= 4) {
    const { call, read } = prepare(room);
    const result = Number(await image.attempt(call));
    if (result !== -ERRNO.bufferTooSmall) return read(check(result));
  }
}

function allSnapshots(image: RbdImage): Promise<{ id: number; sizeBytes: number; name: string }[]> {
  return withRoom(image, (room) => {
    const entries = words(3 * room);
    return {
      call: (handle) => rbd().rbd_snap_list(handle, entries, new Int32Array([room])),
      read(count) {
        const snapshots = Array.from({ length: count }, (_, index) => ({
          id: Number(entries[3 * index]),
          sizeBytes: Number(entries[3 * index + 1]),
          name: stringAt(entries, 3 * index + 2),
        }));
        rbd().rbd_snap_list_end(entries);
        return snapshots;
      },
    };
  });
}

/**
 * Only `user` snapshots can be named in a call. One in the `trash` has been removed, but has clones or its removal was
 * interrupted. The others belong to an RBD group or to RBD's own mirroring.
 */
const NAMESPACES = ["user", "group", "trash", "mirror"] as const;

export async function imageSnapshots(image: RbdImage, namespace: typeof NAMESPACES[number] = "user") {
  const found = [];
  for (const snapshot of await allSnapshots(image)) {
    const out = words(1);
    const result = await image.attempt((handle) => rbd().rbd_snap_get_namespace_type(handle, BigInt(snapshot.id), out));
    if (result === -ERRNO.missing) continue;
    check(result);
    if (NAMESPACES[Number(out[0])] === namespace) found.push(snapshot);
  }
  return found;
}

/** Only for a read-only image: it never refreshes, and librbd aborts on an id that a refresh has dropped. */
export async function snapshotCreatedMs(image: RbdImage, id: number): Promise<number> {
  return 1000 * await numberFrom(image, (handle, out) => rbd().rbd_snap_get_timestamp(handle, BigInt(id), out));
}

export async function snapshotIsProtected(image: RbdImage, name: string): Promise<boolean> {
  return await numberFrom(image, (handle, out) => rbd().rbd_snap_is_protected(handle, cString(name), out)) !== 0;
}

export function imageWatchers(image: RbdImage): Promise<string[]> {
  return withRoom(image, (room) => {
    const [entries, count] = [words(3 * room), words(1, room)];
    return {
      call: (handle) => rbd().rbd_watchers_list(handle, entries, count),
      read() {
        const addresses = Array.from({ length: Number(count[0]) }, (_, index) => stringAt(entries, 3 * index));
        rbd().rbd_watchers_list_cleanup(entries, count[0]!);
        return addresses;
      },
    };
  });
}

/** The clones of the snapshot that the image was opened at. */
export function imageChildren(image: RbdImage): Promise<{ pool: string; name: string }[]> {
  return withRoom(image, (room) => {
    const [entries, count] = [words(6 * room), words(1, room)];
    return {
      call: (handle) => rbd().rbd_list_children3(handle, entries, count),
      read() {
        const children = Array.from({ length: Number(count[0]) }, (_, index) => (
          { pool: stringAt(entries, 6 * index + 1), name: stringAt(entries, 6 * index + 4) }
        ));
        rbd().rbd_linked_image_spec_list_cleanup(entries, count[0]!);
        return children;
      },
    };
  });
}

/** A buffer for strings, and the slot in which librbd takes its size and returns the length used. */
const textRoom = (room: number) => [new Uint8Array(64 * room), words(1, 64 * room)] as const;
const texts = ([buffer, length]: ReturnType<typeof textRoom>): string[] => stringsIn(buffer, Number(length[0]));

export function imageLockers(image: RbdImage): Promise<{ client: string; cookie: string; address: string }[]> {
  return withRoom(image, (room) => {
    const [tag, clients, cookies, addresses] = [textRoom(room), textRoom(room), textRoom(room), textRoom(room)];
    return {
      call: (handle) => rbd().rbd_list_lockers(handle, words(1), ...tag, ...clients, ...cookies, ...addresses),
      read: (count) =>
        texts(clients).slice(0, count).map((client, index) => (
          { client, cookie: texts(cookies)[index] ?? "", address: texts(addresses)[index] ?? "" }
        )),
    };
  });
}

export function imageMetadata(image: RbdImage): Promise<Record<string, string>> {
  return withRoom(image, (room) => {
    const [keys, values] = [textRoom(room), textRoom(room)];
    return {
      call: (handle) => rbd().rbd_metadata_list(handle, cString(""), 0n, ...keys, ...values),
      read() {
        const found = texts(values);
        return Object.fromEntries(texts(keys).map((key, index) => [key, found[index] ?? ""]));
      },
    };
  });
}
