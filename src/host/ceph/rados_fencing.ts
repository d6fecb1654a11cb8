/** Fencing through the monitors. Each step is safe to repeat, and is repeated while the monitors elect a leader. */

import { z } from "zod";
import { ERRNO } from "../../ffi/ceph/ceph_error.ts";
import { imageId, imageLockers } from "../../ffi/ceph/rbd_queries.ts";
import { Refusal } from "../../model/refusal.ts";
import { poolAndName } from "../../model/storage/names.ts";
import type { CephFencing } from "./ceph_fencing.ts";
import { failedWith, Float, ipOf, type RadosClient } from "./rados_client.ts";
import { radosOsds } from "./rados_osds.ts";

const PATIENCE_MS = 30_000;
const YEAR_S = 365 * 24 * 3600;
/** Ceph counts seconds in 32 bits, so "never" cannot be much later. */
const TEN_YEARS = new Float(10 * YEAR_S);
const BAR_SECONDS = 24 * 3600;

/** Port 0 and nonce 0 stand for every client at the address. */
const everyClientAt = (address: string): string => `${address}:0/0`;

function forReading(volume: string) {
  const [pool, name] = poolAndName(volume);
  return { pool, name, mode: "read" } as const;
}

/** Every attempt that fails has waited for one of Ceph's timeouts, so there is no pause between them. */
async function persistently<T>(attempt: () => Promise<T>): Promise<T> {
  const deadlineMs = performance.now() + PATIENCE_MS;
  while (true) {
    try {
      return await attempt();
    } catch (error) {
      if (!failedWith(error, ERRNO.timedOut) || performance.now() > deadlineMs) throw error;
    }
  }
}

/** A connection that was barred has been replaced by the time that its call fails. */
async function againIfBarred<T>(attempt: () => Promise<T>): Promise<T> {
  try {
    return await attempt();
  } catch (error) {
    if (!failedWith(error, ERRNO.blocklisted)) throw error;
    return await attempt();
  }
}

/** `general` is the client that this process uses for everything else. */
export function radosFencing(client: RadosClient, general: RadosClient): CephFencing {
  const awaitLatestMap = (on = client) =>
    persistently(() => on.withSession("get the newest OSD map", (session) => session.awaitLatestMap()));

  /** When each entry expires. */
  async function readBlocklist(): Promise<Record<string, string>> {
    // Some releases answer "osd blocklist ls" with two JSON documents in a row.
    const schema = z.object({ blocklist: z.record(z.string(), z.string()) });
    return (await client.query("read the blocklist", { prefix: "osd dump" }, schema)).blocklist;
  }

  async function bar(action: string, address: string): Promise<void> {
    const command = { prefix: "osd blocklist", blocklistop: "add", addr: address, expire: new Float(BAR_SECONDS) };
    await persistently(() => client.command(action, command));
    for (const { connection } of [client, general]) connection.drop(address);
    await awaitLatestMap();
  }

  /** Each look opens the volume anew, since one that is open for reading never refreshes. */
  const readLocks = (action: string, volume: string) =>
    againIfBarred(() =>
      client.withImage(action, forReading(volume), async (image) => (
        { id: await imageId(image), lockers: await imageLockers(image) }
      ))
    );

  async function failManager(node: string): Promise<void> {
    const schema = z.object({ active_name: z.string() });
    const { active_name: who } = await client.query("find the active manager", { prefix: "mgr stat" }, schema);
    if (who === node) await client.command(`replace the manager on ${node}`, { prefix: "mgr fail", who });
  }

  async function markOsdsDown(node: string, poweredOff: boolean): Promise<void> {
    const ids = (await radosOsds(client).list()).filter(({ host }) => host === node).map(({ id }) => String(id));
    if (ids.length === 0) return;
    await client.command(`mark the OSDs of ${node} down`, { prefix: "osd down", ids, definitely_dead: poweredOff });
  }

  return {
    isBlocklisted: async (address) => everyClientAt(address) in await readBlocklist(),

    async listBlocklist() {
      return Object.entries(await readBlocklist()).filter(([client]) => client === everyClientAt(ipOf(client)))
        .map(([client, expiry]) => {
          const leftYears = (Date.parse(expiry) - Date.now()) / 1000 / YEAR_S;
          return { address: ipOf(client), isOurs: leftYears > 9 && leftYears < 10.1 };
        });
    },

    async blocklist(address) {
      const command = { prefix: "osd blocklist", blocklistop: "add", addr: everyClientAt(address), expire: TEN_YEARS };
      await persistently(() => client.command(`blocklist ${address}`, command));
      await awaitLatestMap();
    },

    async unblocklist(address) {
      const command = { prefix: "osd blocklist", blocklistop: "rm", addr: everyClientAt(address) };
      await persistently(() => client.command(`lift the blocklist of ${address}`, command));
    },

    async markHostDown(node, { poweredOff = false } = {}) {
      await Promise.all([persistently(() => markOsdsDown(node, poweredOff)), persistently(() => failManager(node))]);
    },

    async barClient(address) {
      const action = `bar the client "${address}"`;
      // Ceph takes an address with no nonce, or the nonce 0, for the whole host.
      if (!/:\d+\/[1-9]\d*$/.test(address)) throw new Refusal("invalid", `Cannot ${action}: it is not IP:PORT/NONCE.`);
      await bar(action, address);
      // A request carries its sender's map, and an OSD serves it only once it has that map too.
      await awaitLatestMap(general);
    },

    async lockHolders(volume) {
      const { lockers } = await readLocks(`read the locks on ${volume}`, volume);
      return lockers.map(({ address }) => ipOf(address));
    },

    async breakLocks(volume, isSpared) {
      const action = `break the locks on ${volume}`;
      await awaitLatestMap();
      const { id, lockers } = await readLocks(action, volume);
      let broken = 0;
      for (const { client: holder, cookie, address } of lockers) {
        if (isSpared) {
          if (await isSpared(address)) continue;
          // Work that has ended since the first look is no longer spared, and has let go by itself.
          const now = await readLocks(action, volume);
          if (!now.lockers.some((other) => other.client === holder && other.cookie === cookie)) continue;
        }
        // A holder that still lives must not write on without its lock. A fenced one is barred already.
        if (!(everyClientAt(ipOf(address)) in await persistently(readBlocklist))) await bar(action, address);
        await againIfBarred(() =>
          client.withPool(action, poolAndName(volume)[0], (pool) => pool.breakLock(id, holder, cookie))
        );
        broken++;
      }
      return broken;
    },
  };
}
