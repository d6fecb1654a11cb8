/** The calls that fencing and recovery make. */

import type { CephFencing } from "../../../src/host/ceph/ceph_fencing.ts";
import type { CephTwin } from "./ceph.ts";
import type { Watch } from "./clients.ts";
import type { Caller, Connection } from "./connection.ts";
import { invalid, worded } from "./refusals.ts";

/** `general` is the connection that the process uses for everything else. */
export function twinFencing(twin: CephTwin, caller: Caller, general: Connection): CephFencing {
  const { clients, storage, world } = twin;
  const { host } = general.process;
  const note = (what: string): void => world.note("ceph", `${host.name} ${what}`);
  const dropIfOurs = (address: string): void => [general, caller.connection].forEach((one) => one.drop(address));
  const holderOf = (path: string): Watch | undefined =>
    clients.locks.get(twin.allowsMissingVolumes ? storage.find(path) ?? path : storage.volume(path));

  /** A connection that was barred has been replaced by the time that its call fails. */
  async function askOsds<T>(action: string, work: () => T): Promise<T> {
    const session = await caller.session(action);
    return await session.ask(action, "osds", work).catch((error) =>
      session.wasBarred ? caller.ask(action, "osds", work) : Promise.reject(error)
    );
  }

  function breakLock(holder: Watch | undefined): number {
    if (!holder) return 0;
    clients.breakLock(holder, host);
    dropIfOurs(holder.client.address);
    return 1;
  }

  return {
    blocklist: (address) =>
      caller.ask(`blocklist ${address}`, "monitors", () => {
        if (!clients.blocklist.has(address)) note(`blocklists ${address}`);
        clients.blocklist.add(address);
        twin.blocklistedByHand.delete(address);
        for (const { client } of clients.locks.values()) {
          if (client.guest && clients.isBlocklisted(client.host)) client.guest.brokenBy = "the blocklist";
        }
        clients.refresh();
      }),
    unblocklist: (address) =>
      caller.ask(`lift the blocklist of ${address}`, "monitors", () => {
        if (clients.blocklist.delete(address)) note(`takes ${address} off the blocklist`);
        clients.refresh();
      }),
    isBlocklisted: (address) => caller.ask("read the blocklist", "monitors", () => clients.blocklist.has(address)),
    listBlocklist: () =>
      caller.ask(
        "read the blocklist",
        "monitors",
        () => [...clients.blocklist].map((address) => ({ address, isOurs: !twin.blocklistedByHand.has(address) })),
      ),
    markHostDown: (node) => caller.ask(`mark ${node} down`, "monitors", () => twin.osds.markHostDown(node)),

    async barClient(address) {
      const action = `bar the client "${address}"`;
      if (!/:\d+\/[1-9]\d*$/.test(address)) throw worded(action, invalid("it is not IP:PORT/NONCE"));
      await caller.ask(action, "monitors", () => {
        if (!clients.barred.has(address)) note(`bars the client ${address}`);
        clients.bar(address, "the barring of its client");
      });
      dropIfOurs(address);
    },

    lockHolders: (volume) =>
      askOsds(`read the locks on ${volume}`, () => {
        const holder = holderOf(volume);
        return holder ? [clients.ipOf(holder.client.host)] : [];
      }),

    async breakLocks(volume, isSpared) {
      const action = `break the locks on ${volume}`;
      if (!isSpared) return await askOsds(action, () => breakLock(holderOf(volume)));
      const holder = await askOsds(action, () => holderOf(volume));
      if (!holder || await isSpared(holder.client.address)) return 0;
      return await askOsds(action, () => holderOf(volume) === holder ? breakLock(holder) : 0);
    },
  };
}
