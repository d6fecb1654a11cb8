/** Makes calls on a connection to Ceph, starts it afresh after it has been blocklisted, and words its failures. */

import { z } from "zod";
import { CephError, ERRNO, isErrno } from "../../ffi/ceph/ceph_error.ts";
import { LANES } from "../../ffi/ceph/lane.ts";
import type { CommandReply, RadosSession } from "../../ffi/ceph/rados_session.ts";
import { RbdImage } from "../../ffi/ceph/rbd_image.ts";
import { RbdPool } from "../../ffi/ceph/rbd_pool.ts";
import { imageId, imageLockers, imageSnapshots, imageWatchers } from "../../ffi/ceph/rbd_queries.ts";
import { messageOf, Refusal, type RefusalKind } from "../../model/refusal.ts";
import { sentences } from "../../model/text/sentences.ts";
import type { Admit } from "./ceph.ts";
import type { RadosConnection } from "./rados_connection.ts";

/** Ceph refuses a whole number where it expects a fraction, and JSON.stringify writes 1.0 as 1. */
export class Float {
  constructor(readonly value: number) {}
}

export type Command = { prefix: string } & Record<string, string | number | boolean | string[] | Float>;

function commandJson(command: Command): string {
  const fields = Object.entries(command).map(([key, value]) =>
    `${JSON.stringify(key)}:${value instanceof Float ? value.value.toFixed(6) : JSON.stringify(value)}`
  );
  return `{${fields.join(",")}}`;
}

/** Ceph names a client as `IP:PORT/NONCE`. */
export const ipOf = (clientAddress: string): string => clientAddress.replace(/:\d+\/\d+$/, "");

const osdMapSchema = z.object({
  blocklist: z.record(z.string(), z.unknown()),
  pools: z.array(z.object({ pool: z.number(), flags_names: z.string() })),
});

const MANAGER_COMMANDS = ["osd df", "osd status", "pg dump"];

const MEANINGS: Record<number, [RefusalKind, string?]> = {
  [ERRNO.missing]: ["missing"],
  [ERRNO.exists]: ["invalid"],
  [ERRNO.invalid]: ["invalid"],
  [ERRNO.busy]: ["invalid"],
  [ERRNO.notEmpty]: ["invalid"],
  [ERRNO.bufferTooSmall]: ["invalid"],
  [ERRNO.noSpace]: ["failed", "Ceph is full: remove volumes or snapshots, or add OSDs."],
  [ERRNO.overQuota]: ["failed", "The pool is full: remove volumes or snapshots, or raise its quota."],
  [ERRNO.timedOut]: ["unavailable", `Ceph does not answer: see "pvc storage status".`],
  [ERRNO.blocklisted]: ["unavailable", "Ceph has blocklisted this connection, or this node is fenced. Try again."],
};

/** `action` completes "Cannot …". */
export function refusalFor(action: string, cause: unknown): Refusal {
  if (cause instanceof Refusal) return cause;
  const [kind, advice] = cause instanceof CephError ? MEANINGS[cause.errno] ?? ["failed"] : ["unavailable"] as const;
  const message = sentences(`Cannot ${action}: ${messageOf(cause)}`, advice);
  const code = isErrno(cause, ERRNO.noSpace, ERRNO.overQuota) ? "no-room" : kind;
  return new Refusal(kind, message, { cause, code });
}

/** Whether a client's Refusal stems from one of these errors of Ceph. */
export function failedWith(error: unknown, ...errnos: number[]): boolean {
  return error instanceof Refusal && isErrno(error.cause, ...errnos);
}

/** A blocklist entry may name this one connection, or may have been lifted since it last heard. */
export function retireIfBarred(session: RadosSession, error: unknown): void {
  if (isErrno(error, ERRNO.blocklisted)) void session.retire();
}

/** A snapshot that was taken on a full pool has no object map, and librbd calls it missing. */
export async function openImage(pool: RbdPool, name: string, mode: "read" | "write", snapshot?: string) {
  try {
    return await RbdImage.open(pool, name, mode, snapshot);
  } catch (error) {
    if (snapshot === undefined || !isErrno(error, ERRNO.missing)) throw error;
    await using volume = await RbdImage.open(pool, name, "read");
    if (!(await imageSnapshots(volume)).some((listed) => listed.name === snapshot)) throw error;
    throw new CephError(ERRNO.damaged, `Its object map is missing. Make room, and use "rbd object-map rebuild"`);
  }
}

export class RadosClient {
  constructor(readonly connection: RadosConnection, private readonly admit?: Admit) {}

  async withSession<T>(action: string, work: (session: RadosSession) => Promise<T>): Promise<T> {
    let session: RadosSession;
    do {
      session = await this.connection.session().catch((error) => Promise.reject(refusalFor(action, error)));
    } while (session.retired);
    using _open = session.keepOpen();
    await this.admit?.(session.address);
    try {
      return await work(session);
    } catch (error) {
      retireIfBarred(session, error);
      throw refusalFor(action, error);
    }
  }

  withPool<T>(action: string, name: string, work: (pool: RbdPool) => Promise<T>): Promise<T> {
    return this.withSession(action, async (session) => {
      using pool = await RbdPool.open(session, name);
      try {
        return await work(pool);
      } catch (error) {
        if (!isErrno(error, ERRNO.missing)) throw error;
        // An idle client's map may still give the name to a pool that has since been removed and made again.
        await session.awaitLatestMap();
        if (await session.poolId(name) === pool.id) throw error;
        using renewed = await RbdPool.open(session, name);
        return await work(renewed);
      }
    });
  }

  withImage<T>(
    action: string,
    { pool, name, mode, snapshot }: { pool: string; name: string; mode: "read" | "write"; snapshot?: string },
    work: (image: RbdImage) => Promise<T>,
  ): Promise<T> {
    return this.withPool(action, pool, async (opened) => {
      const image = await openImage(opened, name, mode, snapshot);
      try {
        if (mode === "write") await this.checkLock(action, image);
        return await work(image);
      } finally {
        await image[Symbol.asyncDispose]();
      }
    });
  }

  /** Before a change, deals with another client's lock in the two cases that librbd handles badly. */
  async checkLock(action: string, image: RbdImage): Promise<void> {
    const holder = (await imageLockers(image)).find(({ address }) => address !== image.pool.session.address);
    if (!holder) return;
    const { blocklist, pools } = await this.query(action, { prefix: "osd dump" }, osdMapSchema);
    if (holder.address in blocklist) {
      // librbd would bar it anew, and so shorten its bar to an hour.
      await image.pool.session.awaitLatestMap();
      return await image.pool.breakLock(await imageId(image), holder.client, holder.cookie);
    }
    // librbd would ask the holder for ever, and on a full pool a QEMU neither makes the change nor hands the lock over.
    const isFull = pools.find(({ pool }) => pool === image.pool.id)?.flags_names.split(",").includes("full");
    if (!isFull || !(await imageWatchers(image)).includes(holder.address)) return;
    const problem = `the pool is full, and the client on ${
      ipOf(holder.address)
    } that has the volume's lock waits for room`;
    const advice = "Remove other volumes or snapshots, raise the pool's quota or add OSDs";
    throw new Refusal("failed", `Cannot ${action}: ${problem}. ${advice}.`, { code: "no-room" });
  }

  command(action: string, command: Command, input?: string): Promise<CommandReply> {
    const lane = MANAGER_COMMANDS.includes(command.prefix) ? LANES.manager : undefined;
    return this.withSession(action, (session) => session.command(commandJson(command), input, lane));
  }

  async query<T>(action: string, command: Command, schema: z.ZodType<T>): Promise<T> {
    const { output } = await this.command(action, { ...command, format: "json" });
    // Ceph prints the bare words nan and inf for some figures of an empty OSD.
    const parsed = schema.safeParse(JSON.parse(output.replaceAll(/(?<=":\s*)-?(nan|inf)\b/g, "0")));
    if (parsed.success) return parsed.data;
    const where = parsed.error.issues[0]?.path.join(".");
    throw new Refusal("failed", `Cannot ${action}: Ceph's answer to "${command.prefix}" is unexpected at ${where}.`);
  }
}
