import assert from "node:assert/strict";
import { sleep } from "../../../src/host/clock.ts";
import { MEMBERS, ONLY, PRIMARY } from "../../../src/store/collections.ts";
import { Leadership, type Term } from "../../../src/store/leadership.ts";
import { Membership } from "../../../src/store/membership.ts";
import { logTwin } from "../../twins/log.ts";
import { COUNTERS, type StoreRig, storeTest } from "./store_rig.ts";

/** A candidate that joins again after each new session, as the keepalive does. */
async function stand(rig: StoreRig, node: string, processId = "first") {
  const { store, process } = await rig.join(node);
  const membership = new Membership(store, MEMBERS, node, processId);
  const join = () => store.transact((transaction) => membership.join(transaction));
  store.subscribe((change) => void (!change && store.isCurrent && join()));
  await join();
  const candidate = { store, process, terms: [] as Term[], hasDuties: false };
  const startDuties = (term: Term) => {
    candidate.terms.push(term);
    candidate.hasDuties = true;
    return { stop: () => Promise.resolve(void (candidate.hasDuties = false)) };
  };
  new Leadership({ store, clock: process.clock, log: logTwin(), node, membership, startDuties });
  await sleep(rig.clock, 100);
  return candidate;
}

const numbers = ({ terms }: { terms: Term[] }): number[] => terms.map(({ number }) => number);
const write = (term: Term) => term.transact((transaction) => transaction.put(COUNTERS, "a", { count: term.number }));

storeTest("of candidates that stand together, exactly one becomes primary", async (rig) => {
  const candidates = await Promise.all(["hv1", "hv2", "hv3"].map((node) => stand(rig, node)));
  assert.deepEqual(candidates.flatMap(numbers), [1]);
});

storeTest("a primary that is cut off stops before another becomes primary, and its term is void", async (rig) => {
  const [old, next] = [await stand(rig, "hv1"), await stand(rig, "hv2")];
  const mend = rig.world.isolate("hv1");
  await sleep(rig.clock, old.store.sessionTimeoutMs * 0.7);
  assert.deepEqual([old.hasDuties, next.hasDuties], [false, false]);
  await sleep(rig.clock, old.store.sessionTimeoutMs);
  await write(next.terms[0]!);
  mend();
  await old.store.waitFor(() => true, { timeoutMs: 60_000 });
  await assert.rejects(write(old.terms[0]!), /term 1 is over/);
  assert.deepEqual([old.hasDuties, old.store.get(COUNTERS, "a")], [false, { count: 2 }]);
});

storeTest("a term outlasts a lost connection", async (rig) => {
  const [primary, other] = [await stand(rig, "hv1"), await stand(rig, "hv2")];
  rig.zooKeeper.disconnect(primary.process);
  await sleep(rig.clock, 30_000);
  assert.deepEqual([numbers(primary), primary.hasDuties, numbers(other)], [[1, 1], true, []]);
});

storeTest("a restarted primary does not wait for its own old session, which cannot unseat it", async (rig) => {
  (await stand(rig, "hv1")).process.kill();
  const restarted = await stand(rig, "hv1", "second");
  assert.deepEqual(numbers(restarted), [2]);
  await sleep(rig.clock, 30_000);
  assert.deepEqual(restarted.store.get(PRIMARY, ONLY), { node: "hv1", term: 2 });
});

storeTest("a winner whose reply is lost still becomes primary", async (rig) => {
  const [old, next] = [await stand(rig, "hv1"), await stand(rig, "hv2")];
  rig.zooKeeper.losses.set(next.process, "reply");
  old.process.kill();
  await sleep(rig.clock, 30_000);
  assert.deepEqual([rig.zooKeeper.losses.size, next.hasDuties], [0, true]);
});

storeTest("a primary does not act on a proof of its term that has gone stale", async (rig) => {
  const { process, terms: [term], store } = await stand(rig, "hv1");
  let acts = 0;
  const act = (stillWanted: () => boolean) => term!.act(process.clock, stillWanted, () => Promise.resolve(acts++));
  await act(() => true);
  await assert.rejects(
    act(() => {
      process.setMode("stalled");
      rig.clock.after(store.sessionTimeoutMs / 2, () => process.setMode("running"));
      return true;
    }),
    /too late/,
  );
  assert.equal(acts, 1);
});
