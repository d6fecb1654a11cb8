/** What Ceph's rules are given, and what several of them do. */

import assert from "node:assert/strict";
import { Buffer } from "node:buffer";
import type { Ceph } from "../../../src/host/ceph/ceph.ts";
import type { Clock } from "../../../src/host/clock.ts";
import type { RefusalCode } from "../../../src/model/refusal.ts";

export const KIB = 2 ** 10;
export const MIB = 2 ** 20;
export const POOL = "vms";
/** Every volume and pool that a rule makes has a name that starts with this, and the subject removes them. */
export const PREFIX = "contract-";
export const [DISK, CLONE, OTHER] = [`${PREFIX}disk`, `${PREFIX}clone`, `${PREFIX}other`];
/** What a writer puts into the first 4 KiB. */
export const WRITER_BYTE = 0xcd;

/** A QEMU that has a volume open. It takes the lock with its first write. */
export interface Writer {
  canWrite(): Promise<boolean>;
  close(): Promise<void>;
  kill(): Promise<void>;
}

export interface CephSubject {
  clock: Clock;
  ceph: Ceph;
  /** As another process has it. */
  connect(): Ceph;
  /** The storage address of the writers, which is not the address that `ceph` calls from. */
  address: string;
  openWriter(volume: string): Promise<Writer>;
  /** `rbd clone --rbd-default-clone-format 2`, which needs no protected snapshot. */
  cloneByHand(pool: string, volume: string, snapshot: string, name: string): Promise<void>;
  /** The names in RBD's trash. */
  trash(pool: string): Promise<string[]>;
  setQuota(pool: string, bytes: number): Promise<void>;
}

export const bytes = (length: number, byte: number): Buffer => Buffer.alloc(length, byte);

export async function write(ceph: Ceph, name: string, offset: number, data: Uint8Array, pool = POOL): Promise<void> {
  await using volume = await ceph.volumes.open(pool, name);
  await volume.write(offset, data);
}

/** Makes a volume that holds `data`. */
export async function make(ceph: Ceph, name: string, data: Uint8Array, pool = POOL): Promise<void> {
  await ceph.volumes.create(pool, name, data.length);
  await write(ceph, name, 0, data, pool);
}

/** `name` may end in `@snapshot`. */
export async function assertHolds(ceph: Ceph, name: string, data: Uint8Array, pool = POOL): Promise<void> {
  const [volume = "", snapshot] = name.split("@");
  await using opened = await ceph.volumes.open(pool, volume, { snapshot, readOnly: true });
  assert.equal(opened.sizeBytes, data.length);
  assert.ok(Buffer.compare(await opened.read(0, data.length), data) === 0, `${name} holds other data`);
}

export function refused(call: Promise<unknown>, code: RefusalCode, message = /^Cannot /): Promise<void> {
  return assert.rejects(call, { name: "Refusal", code, message });
}

export async function volumeNames(ceph: Ceph, pool = POOL): Promise<string[]> {
  return (await ceph.volumes.list(pool)).filter((name) => name.startsWith(PREFIX)).sort();
}

export async function snapshotNames(ceph: Ceph, name: string, pool = POOL): Promise<string[]> {
  return (await ceph.snapshots.list(pool, name)).map((snapshot) => snapshot.name);
}

/** Notes the connections that the view's calls use. */
export function recording(ceph: Ceph): { view: Ceph; clients: Set<string> } {
  const clients = new Set<string>();
  return { view: ceph.admitting((client) => Promise.resolve(void clients.add(client))), clients };
}

/** A volume, and a writer that has its lock. */
export async function withWriter({ ceph, openWriter }: CephSubject, name = DISK, pool = POOL): Promise<Writer> {
  if (!await ceph.volumes.info(pool, name)) await ceph.volumes.create(pool, name, MIB);
  const writer = await openWriter(`${pool}/${name}`);
  assert.equal(await writer.canWrite(), true);
  return writer;
}
