/** Two twin clusters, whose real APIs talk over loopback. */

import assert from "node:assert/strict";
import { Buffer } from "node:buffer";
import { stateWord } from "../../../src/model/records/vm.ts";
import { automirrorSection } from "../../../src/model/backup/config.ts";
import { TASKS } from "../../../src/store/collections.ts";
import { hastyClock, openSite, type Site, VOLUME_BYTES } from "./site.ts";

interface Peer extends Site {
  port: number;
  to: Record<string, string>;
  /** What it was asked, such as `PUT block`. */
  requests: string[];
  /** Stands between the sender and this API. */
  relay(request: Request): Promise<Response>;
}

function mirrorTest(rule: string, body: (here: Peer, there: Peer) => Promise<void>): void {
  Deno.test(rule, async () => {
    await using stack = new AsyncDisposableStack();
    const clock = hastyClock();
    const open = async (): Promise<Peer> => {
      const site = stack.use(await openSite({ clock }));
      const { addr: { port } } = stack.use(Deno.serve({ hostname: "127.0.0.1", port: 0, onListen() {} }, (request) => {
        if (request.method !== "GET") {
          peer.requests.push(`${request.method} ${new URL(request.url).pathname.split("/").at(-1)}`);
        }
        return peer.relay(request);
      }));
      const to = { destination_api_uri: `http://127.0.0.1:${port}/api/v1`, destination_api_key: "hush" };
      const peer: Peer = { ...site, port, to, requests: [], relay: site.api.fetch };
      return peer;
    };
    const [here, there] = [await open(), await open()];
    await here.addVm("web", { tags: ["dr"] });
    await body(here, there);
  });
}

function assertSame(here: Site, there: Site, pool = "vms"): void {
  for (const name of ["web_a", "web_b"]) {
    assert.ok(there.storage.read(`${pool}/${name}`).equals(here.storage.read(`vms/${name}`)), name);
  }
}

const failing = (peer: Peer, text: string) => async (request: Request): Promise<Response> => {
  if (!`${request.method} ${request.url}`.match(text)) return peer.api.fetch(request);
  await request.arrayBuffer();
  return Response.json({ message: "Out of order." }, { status: 400 });
};

mirrorTest("a mirror is sent whole once, then as changes, also after a disk has grown", async (here, there) => {
  const to = { ...there.to, destination_storage_pool: "other" };
  assert.match(await here.call("POST", "/vm/web/mirror/create", to), /in full/);
  here.storage.content("vms/web_a").resize(2 * VOLUME_BYTES);
  here.storage.fill("vms/web_a", 0, 0, 70_000);
  here.storage.fill("vms/web_a", 8, VOLUME_BYTES);
  there.requests.length = 0;
  assert.match(await here.call("POST", "/vm/web/mirror/create", to), /changes since/);
  assert.deepEqual(there.requests, ["POST config", "PUT web_a", "PUT block", "PATCH block", "PATCH block"]);
  assertSame(here, there, "other");
  assert.deepEqual([stateWord(there.vm("web")), there.vm("web").footprint.volumes], ["mirror", [
    "other/web_a",
    "other/web_b",
  ]]);
  assert.deepEqual(await there.snapshots("web"), await here.snapshots("web"));
  assert.doesNotMatch(JSON.stringify(here.cluster.store.list(TASKS)), /hush/);
});

mirrorTest("an interrupted send cannot be started, and can be sent again or rolled back", async (here, there) => {
  const interrupted = async (): Promise<void> => {
    there.relay = failing(there, "^PATCH.*web_b");
    await assert.rejects(here.call("POST", "/vm/web/mirror/create", there.to), /Out of order/);
    there.relay = there.api.fetch;
    await assert.rejects(there.call("POST", "/vm/web/state", { state: "start", force: true }), /only a part/);
  };
  await interrupted();
  await here.call("POST", "/vm/web/mirror/create", there.to);
  here.storage.fill("vms/web_a", 3, 0, 5000);
  await interrupted();
  // Back as it was, so no later diff would mend what the interrupted send has written.
  here.storage.fill("vms/web_a", 1, 0, 5000);
  await here.call("POST", "/vm/web/mirror/create", there.to);
  assertSame(here, there);
  assert.deepEqual(there.storage.snapshotNames("vms/web_a").toReversed(), await here.snapshots("web"));
  here.storage.fill("vms/web_a", 4);
  await interrupted();
  await there.call("POST", "/vm/web/snapshot/rollback", { snapshot_name: (await there.snapshots("web"))[0]! });
  await there.call("POST", "/vm/web/state", { state: "start", force: true, wait: true });
  assert.equal(there.storage.read("vms/web_a")[0], 1);
});

mirrorTest("a promotion starts the copy only once the source is off, and can go back", async (here, there) => {
  there.relay = async (request) => {
    if (request.url.includes("/state")) {
      assert.deepEqual(here.qemus(), []);
      await assert.rejects(here.call("POST", "/vm/web/state", { state: "start", force: true }), /vm.promote_mirror/);
    }
    return there.api.fetch(request);
  };
  here.twin.world.note = (_, what) => what === "web shuts down" && here.storage.fill("vms/web_b", 6);
  await here.call("POST", "/vm/web/mirror/promote", there.to);
  assert.deepEqual([here.qemus(), there.qemus(), stateWord(here.vm("web"))], [[], ["hv1 running"], "mirror"]);
  assert.equal(there.storage.read("vms/web_b")[0], 6);
  await assert.rejects(here.call("POST", "/vm/web/mirror/promote", there.to), /it is no mirror/);
  there.storage.fill("vms/web_a", 7);
  assert.match(
    await there.call("POST", "/vm/web/mirror/promote", { ...here.to, remove_on_source: true }),
    /changes since/,
  );
  assert.deepEqual([here.qemus(), there.qemus(), there.storage.paths().length], [["hv1 running"], [], 0]);
  assert.equal(here.storage.read("vms/web_a")[0], 7);
});

mirrorTest("a failed promotion restarts the source, unless the copy may have started", async (here, there) => {
  await here.call("POST", "/vm/web/mirror/create", there.to);
  there.relay = failing(there, "^PATCH");
  await assert.rejects(here.call("POST", "/vm/web/mirror/promote", there.to), /Out of order/);
  assert.equal(stateWord(here.vm("web")), "start");
  there.relay = async (request) => {
    const response = await there.api.fetch(request);
    return request.url.includes("/state") ? new Response("Bad gateway", { status: 502 }) : response;
  };
  await assert.rejects(here.call("POST", "/vm/web/mirror/promote", there.to), /stays off here/);
  assert.deepEqual([here.qemus(), there.qemus(), stateWord(here.vm("web"))], [[], ["hv1 running"], "mirror"]);
});

mirrorTest("a receiver writes only to its mirror's own volumes, and takes no short volume", async (here, there) => {
  await here.call("POST", "/vm/web/snapshot", { snapshot_name: "s" });
  const send = () => here.call("POST", "/vm/web/snapshot/send", { ...there.to, snapshot_name: "s" });
  there.storage.add("vms/web_b", 4, 9);
  await assert.rejects(send(), /not its own/);
  assert.deepEqual(there.storage.paths(), ["vms/web_b"]);
  there.storage.delete(there.storage.volume("vms/web_b"));
  there.relay = failing(there, "^POST.*block");
  await assert.rejects(send(), /Out of order/);
  const block = (volume: string) => ({ pool: "vms", volume, snapshot: "s", size: "4096" });
  await assert.rejects(
    there.call("POST", "/vm/web/snapshot/receive/block", block("stranger")),
    /not one of its volumes/,
  );
  await assert.rejects(there.call("POST", "/vm/web/snapshot/receive/block", block("web_a")), /Only 0 of 4096/);
  await assert.rejects(there.call("PATCH", "/vm/web/snapshot/receive/block", block("web_a")), /not arrived whole/);
  there.relay = there.api.fetch;
  await send();
  assertSame(here, there);
  assert.match(await send(), /already/);
});

mirrorTest("automirror follows tags, and keeps as many snapshots as it is told at both ends", async (here, there) => {
  here.twin.config.automirror = automirrorSection.parse({
    destinations: { far: { address: "127.0.0.1", port: there.port, ssl: false, pool: "vms" } },
    default_destination: "far",
    mirror_tags: ["dr"],
    keep_snapshots: 2,
  });
  await here.addVm("untagged");
  await here.call("POST", "/vm/web/snapshot", { snapshot_name: "mine" });
  for (let round = 0; round < 3; round++) await here.call("POST", "/vm/automirror");
  await here.addVm("app", { tags: ["dr:nowhere"] });
  await assert.rejects(here.call("POST", "/vm/automirror"), /1 done, 1 failed.*has no "nowhere"/s);
  const kept = await here.snapshots("web");
  assert.deepEqual(kept.map((name) => name.slice(0, 2)), ["am", "am", "mi"]);
  const isTrimmed = () => there.storage.snapshotNames("vms/web_a").length === 2 || undefined;
  await there.cluster.store.waitFor(isTrimmed, { timeoutMs: 10_000 });
  assert.deepEqual([await there.snapshots("web"), there.storage.paths().length], [kept.slice(0, 2), 2]);
});

mirrorTest("a refusal reaches the sender in the middle of a long volume", async (here, there) => {
  here.storage.content("vms/web_a").resize(24 * 2 ** 20);
  const to = { ...there.to, destination_storage_pool: "none" };
  await assert.rejects(here.call("POST", "/vm/web/mirror/create", to), /no pool "none"/);
  assert.deepEqual(await here.snapshots("web"), []);
  await here.call("POST", "/vm/web/mirror/create", there.to);
  assertSame(here, there);
});

mirrorTest("a mirror whose rollback fails and is run again stays a mirror", async (here, there) => {
  const [, snapshot_name] = /"(mr\d+)"/.exec(await here.call("POST", "/vm/web/mirror/create", there.to))!;
  const rollBack = () => there.call("POST", "/vm/web/snapshot/rollback", { snapshot_name });
  there.twin.ceph.onCall = (call) => call === "before rollback" && assert.fail("Ceph broke");
  await assert.rejects(rollBack(), /Ceph broke/);
  there.twin.ceph.onCall = undefined;
  await rollBack();
  assert.equal(stateWord(there.vm("web")), "mirror");
  await assert.rejects(there.call("POST", "/vm/web/state", { state: "start" }), /is a mirror/);
});

mirrorTest("a huge disk that is nearly empty is judged, and sent, by its data", async (here, there) => {
  const sizeBytes = 2 * 2 ** 40;
  here.storage.content("vms/web_a").resize(sizeBytes);
  here.storage.fill("vms/web_a", 7, sizeBytes - 4096);
  there.storage.pool("vms").capacityBytes = 100_000;
  const refusal = await here.call("POST", "/vm/web/mirror/create", there.to).catch(({ message }) => message);
  assert.match(refusal, /\d+K more would fill pool "vms" past 80%/);
  assert.doesNotMatch(refusal, /force/);
  there.storage.pool("vms").capacityBytes = 2 ** 30;
  await here.call("POST", "/vm/web/mirror/create", there.to);
  assert.deepEqual(there.storage.content("vms/web_a").read(sizeBytes - 2, 2), Buffer.from([7, 7]));
});

mirrorTest("a destination that knows no holes gets every byte", async (here, there) => {
  there.relay = async (request) => {
    const response = await there.api.fetch(request);
    return request.url.endsWith("/status")
      ? Response.json({ ...await response.json(), pvc_version: "1.0.3" })
      : response;
  };
  await here.call("POST", "/vm/web/mirror/create", there.to);
  assertSame(here, there);
  assert.ok(!there.requests.includes("PUT block"));
});
