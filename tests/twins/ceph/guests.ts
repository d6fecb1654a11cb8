/**
 * The QEMUs' side of Ceph. Where a key's rights or luck decide, this takes the worse case. A dead QEMU's lock stops a
 * guest from booting. A QEMU that was once barred is of no use to its guest, and yet counts as a writer again when its
 * address leaves the blocklist.
 */

import type { CephTwin } from "./ceph.ts";
import type { CephGuest, Client, Watch } from "./clients.ts";

export class Guests {
  /** The watches are by the path that each was opened by. */
  readonly #opened = new WeakMap<CephGuest, { client: Client; watches: Map<string, Watch> }>();

  constructor(private readonly twin: CephTwin) {}

  /** Makes these the volumes that a QEMU has open. */
  open(guest: CephGuest, paths: readonly string[]): void {
    const { clients, storage } = this.twin;
    if (!this.#opened.has(guest)) {
      const client = clients.newClient(guest.host, () => !guest.isGone && guest.host.isUp, guest);
      this.#opened.set(guest, { client, watches: new Map() });
    }
    const { client, watches } = this.#opened.get(guest)!;
    for (const [path, watch] of watches) {
      if (paths.includes(path)) continue;
      watches.delete(path);
      if (this.#reachesCeph(client)) clients.unwatch(watch);
      else clients.abandon(watch);
    }
    for (const path of paths) {
      if (!watches.has(path)) watches.set(path, clients.watch(client, storage.find(path) ?? path));
    }
  }

  /** What a QEMU does as its guest begins to run. */
  lock(guest: CephGuest, { isBooting }: { isBooting: boolean }): void {
    const { clients } = this.twin;
    if (clients.isBlocklisted(guest.host)) return void (guest.brokenBy = "the blocklist");
    for (const [path, watch] of this.#opened.get(guest)?.watches ?? []) {
      if (!guest.volumes.includes(path)) continue;
      const holder = clients.locks.get(watch.volume);
      const other = holder?.client.guest;
      if (isBooting && other && (other.isGone || clients.isBlocklisted(other.host))) guest.brokenBy = "a stale lock";
      // Behind one of our processes that is silent, the guest's writes wait.
      else if (holder && !other) clients.tryLock(watch);
      else clients.locks.set(watch.volume, watch);
    }
  }

  /** Writes to the volume that the QEMU opened by this path, whatever it is called now. False if it fails or waits. */
  write(guest: CephGuest, path: string, offset: number, data: Uint8Array): boolean {
    const watch = this.#opened.get(guest)?.watches.get(path);
    if (!watch || guest.brokenBy || !watch.client.isRunning() || !this.#reachesCeph(watch.client)) return false;
    const { volume } = watch;
    if (typeof volume === "string" || volume.state !== "present" || volume.pool.isFull) return false;
    if (offset + data.length > volume.content.sizeBytes || !this.twin.clients.tryLock(watch)) return false;
    volume.content.write(offset, data);
    return true;
  }

  /** QEMU closes its volumes, if Ceph hears it. */
  close(guest: CephGuest): void {
    this.open(guest, []);
  }

  /** QEMU is gone, and has closed nothing. */
  abandon(guest: CephGuest): void {
    for (const watch of this.#opened.get(guest)?.watches.values() ?? []) this.twin.clients.abandon(watch);
    this.#opened.delete(guest);
  }

  #reachesCeph(client: Client): boolean {
    return !this.twin.clients.isBarred(client) && this.twin.answers(client.host, "osds");
  }
}
