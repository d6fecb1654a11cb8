/** The primary's duties for one term: floating addresses, gateways, fences, recovery and faults. */

import { Loop } from "../../../host/loop.ts";
import { messageOf } from "../../../model/refusal.ts";
import { MEMBERS, NODE_STATUS, NODES } from "../../../store/collections.ts";
import type { Duties } from "../../../store/leadership.ts";
import { SILENCE_TICK_MS } from "../silence.ts";
import { watchBlocklist } from "./blocklist_watch.ts";
import { CephWatch } from "./ceph_watch.ts";
import { presentVerdict, type PrimaryContext } from "./duty.ts";
import { keepFaults } from "./fault_keeper.ts";
import { Fencer } from "./fencer.ts";
import { keepLevel } from "./level_keeper.ts";
import { repairRecords } from "./record_repair.ts";
import { recoverVms } from "./recovery.ts";
import { feedZones } from "./zone_feed.ts";

const RECOVERY_POLL_MS = 1000;
const FAULT_POLL_MS = 2000;

export function startDuties(context: PrimaryContext): Duties {
  const { store, networks, term, clock, log } = context;
  let stopped = false;

  const fencers = new Map<string, Fencer>();
  const wakeFencer = (name: string): void => {
    if (stopped) return;
    if (!fencers.has(name)) fencers.set(name, new Fencer(context, name));
    fencers.get(name)?.wake();
  };

  // The addresses have a lease no longer than the session, which is renewed only on proof of the term. So they are
  // gone from a primary that hangs by the time that another can be elected.
  const floating = new Loop(context, "Renewing the floating addresses", async () => {
    const leaseMs = store.sessionTimeoutMs;
    await term.act(clock, () => true, () => stopped ? Promise.resolve() : networks.renewFloating(leaseMs));
    return Math.floor(leaseMs / 3);
  });
  const detection = new Loop(context, "Listening for dead nodes", () => {
    presentVerdict(context).dead.forEach(wakeFencer);
    return Promise.resolve(SILENCE_TICK_MS);
  });
  const recovery = new Loop(context, "Recovering VMs", async () => await recoverVms(context) ? 1 : RECOVERY_POLL_MS);
  const ceph = new CephWatch(context);
  const faults = new Loop(context, "Recording faults", () => keepFaults(context, ceph).then(() => FAULT_POLL_MS));
  const repairs = new Loop(context, "Repairing damaged records", () => repairRecords(context));
  const loops = [repairs, floating, detection, recovery, ceph.loop, faults, watchBlocklist(context)];

  const unsubscribe = store.subscribe((change) => {
    if (change && store.entry(change.collection, change.key)?.error) repairs.wake();
    if (change?.collection === NODES) recovery.wake();
    if (change && [NODES, NODE_STATUS, MEMBERS].some((c) => c === change.collection)) wakeFencer(change.key);
  });
  for (const loop of loops) loop.wake();
  const routing = context.networkKeeper.startDuties(term);
  const zoneFeed = feedZones(context);
  const levelKeeper = keepLevel(context);
  for (const { name } of store.list(NODES)) wakeFencer(name);

  return {
    async stop() {
      stopped = true;
      unsubscribe();
      // A duty that waits for a BMC or for Ceph must not keep the addresses here. Its term check stops it.
      for (const duty of [...loops, ...fencers.values(), zoneFeed, levelKeeper]) void duty.stop();
      const routingStopped = routing?.stop();
      await networks.dropFloating().catch((error) =>
        log.error(`Cannot drop the floating addresses: ${messageOf(error)}`)
      );
      await routingStopped;
    },
  };
}
