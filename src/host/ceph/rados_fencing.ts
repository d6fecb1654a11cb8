/** Fencing through the monitors. Each step is safe to repeat, and is repeated while the monitors elect a leader. */

import { z } from "zod";
import { ERRNO } from "../../ffi/ceph/ceph_error.ts";
import { imageId, imageLockers } from "../../ffi/ceph/rbd_queries.ts";
import { poolAndName } from "../../model/storage/names.ts";
import type { CephFencing } from "./ceph_fencing.ts";
import { failedWith, Float, ipOf, type RadosClient } from "./rados_client.ts";
import { radosOsds } from "./rados_osds.ts";

const PATIENCE_MS = 30_000;
const YEAR_S = 365 * 24 * 3600;
/** Ceph counts seconds in 32 bits, so "never" cannot be much later. */
const TEN_YEARS = new Float(10 * YEAR_S);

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

export function radosFencing(client: RadosClient): CephFencing {
  const awaitLatestMap = () => client.withSession("get the newest OSD map", (session) => session.awaitLatestMap());

  async function isBlocklisted(address: string): Promise<boolean> {
    // Some releases answer "osd blocklist ls" with two JSON documents in a row.
    const schema = z.object({ blocklist: z.record(z.string(), z.unknown()) });
    const { blocklist } = await client.query("read the blocklist", { prefix: "osd dump" }, schema);
    return everyClientAt(address) in blocklist;
  }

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
    isBlocklisted,
    async listBlocklist() {
      const schema = z.object({ blocklist: z.record(z.string(), z.string()) });
      const { blocklist } = await client.query("read the blocklist", { prefix: "osd dump" }, schema);
      return Object.entries(blocklist).filter(([client]) => client === everyClientAt(ipOf(client)))
        .map(([client, expiry]) => {
          const leftYears = (Date.parse(expiry) - Date.now()) / 1000 / YEAR_S;
          return { address: ipOf(client), isOurs: leftYears > 9 && leftYears < 10.1 };
        });
    },

    async blocklist(address) {
      const command = { prefix: "osd blocklist", blocklistop: "add", addr: everyClientAt(address), expire: TEN_YEARS };
      await persistently(() => client.command(`blocklist ${address}`, command));
      await persistently(awaitLatestMap);
    },

    async unblocklist(address) {
      const command = { prefix: "osd blocklist", blocklistop: "rm", addr: everyClientAt(address) };
      await persistently(() => client.command(`lift the blocklist of ${address}`, command));
    },

    async markHostDown(node, { poweredOff = false } = {}) {
      await Promise.all([persistently(() => markOsdsDown(node, poweredOff)), persistently(() => failManager(node))]);
    },

    lockHolders(volume) {
      return client.withImage(
        `read the locks on ${volume}`,
        forReading(volume),
        async (image) => (await imageLockers(image)).map(({ address }) => ipOf(address)),
      );
    },

    async breakLocks(volume) {
      const action = `break the locks on ${volume}`;
      await persistently(awaitLatestMap);
      return client.withImage(action, forReading(volume), async (image) => {
        const lockers = await imageLockers(image);
        for (const { client: holder, cookie, address } of lockers) {
          // A holder that still lives must not write on without its lock. A fenced one is barred already.
          if (!await persistently(() => isBlocklisted(ipOf(address)))) {
            const command = { prefix: "osd blocklist", blocklistop: "add", addr: address };
            await persistently(() => client.command(action, command));
            await persistently(awaitLatestMap);
          }
          await image.pool.breakLock(await imageId(image), holder, cookie);
        }
        return lockers.length;
      });
    },
  };
}
