/** The bytes of an open volume. Calls that overlap land in any order. */

import type { OpenVolume } from "../../../src/host/ceph/ceph_volumes.ts";
import { Refusal } from "../../../src/model/refusal.ts";
import type { Watch } from "./clients.ts";
import type { Session } from "./connection.ts";
import { worded } from "./refusals.ts";
import { pathOf, snapshotOf, type StoredSnapshot, type StoredVolume } from "./storage.ts";

interface Opened {
  volume: StoredVolume;
  at: StoredVolume | StoredSnapshot;
  /** Absent if it is read-only. */
  watch: Watch | undefined;
  sizeBytes: number;
}

export function openVolume(session: Session, what: string, { volume, at, watch, sizeBytes }: Opened): OpenVolume {
  const { storage } = session.connection.twin;
  const inFlight = new Set<Promise<unknown>>();
  let closing: Promise<void> | undefined;

  async function use<T>(action: string, work: () => Promise<T>): Promise<T> {
    if (closing) throw worded(action, new Refusal("unavailable", "The volume has been closed"));
    const pending = work();
    inFlight.add(pending);
    return await pending.finally(() => inFlight.delete(pending));
  }

  const ask = <T>(verb: string, work: () => T): Promise<T> =>
    use(`${verb} ${what}`, () => session.ask(`${verb} ${what}`, "osds", work));

  const change = (action: string, work: () => void, first?: () => unknown): Promise<void> =>
    use(action, async () => {
      if (!watch) throw worded(action, new Refusal("failed", "Read-only file system"));
      await first?.();
      await session.askLocked(action, () => watch, work);
    });

  function checkRange(verb: string, offset: number, length: number): void {
    if (offset >= 0 && length >= 0 && offset + length <= sizeBytes) return;
    throw new Refusal("invalid", `Cannot ${verb} ${length} bytes at ${offset}: ${what} has ${sizeBytes} bytes.`);
  }

  const close = (): Promise<void> => closing ??= Promise.allSettled(inFlight).then(() => watch && session.close(watch));
  return {
    get sizeBytes() {
      return sizeBytes;
    },
    async read(offset, length) {
      checkRange("read", offset, length);
      return await ask("read", () => new Uint8Array(at.content.read(offset, length).buffer));
    },
    async write(offset, given) {
      checkRange("write", offset, given.length);
      const data = new Uint8Array(given);
      const write = (): void => {
        volume.pool.checkRoom();
        // Somebody else may have shrunk it.
        volume.content.write(offset, data.subarray(0, Math.max(0, volume.content.sizeBytes - offset)));
      };
      await change(`write to ${what}`, write, () => storage.before("write", pathOf(volume)));
    },
    async zero(offset, length) {
      checkRange("clear", offset, length);
      await change(`write to ${what}`, () => volume.content.zero(offset, length));
    },
    async flush() {
      await Promise.allSettled(inFlight);
      await ask("write to", () => {});
    },
    async resize(newSizeBytes) {
      await change(`resize ${what}`, () => volume.content.resize(newSizeBytes));
      sizeBytes = newSizeBytes;
    },
    async *changes(since) {
      const earlier = () => since === undefined ? undefined : snapshotOf(volume, since).content;
      yield* await ask("list the changes of", () => at.content.changesSince(earlier()));
    },
    close,
    [Symbol.asyncDispose]: close,
  };
}
