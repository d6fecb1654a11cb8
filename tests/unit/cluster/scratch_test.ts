import assert from "node:assert/strict";
import { Buffer } from "node:buffer";
import { sweepScratch } from "../../../src/cluster/storage/sweeper.ts";
import { systemClock } from "../../../src/host/clock.ts";
import { scratchName } from "../../../src/model/storage/names.ts";
import { CephTwin } from "../../twins/ceph/ceph.ts";
import { World } from "../../twins/world.ts";

const named = (role: string, token = "a1"): string => scratchName({ token, role, volume: "web.1" });

/** Volumes go from their name to their contents. */
async function swept(before: Record<string, string>, openKeys: string[] = []): Promise<Record<string, string>> {
  const twin = new CephTwin(new World(systemClock));
  const { storage } = twin;
  for (const [name, text] of Object.entries(before)) {
    storage.add(`vms/${name}`, text.length).content.write(0, Buffer.from(text));
  }
  await sweepScratch({
    log: { info() {} },
    store: { catchUp() {}, list: () => openKeys.map((key) => ({ state: "running", ledger: [{ key }] })) },
    ceph: twin.connect(),
  });
  return Object.fromEntries(storage.pool("vms").names().map((name) => [name, String(storage.read(`vms/${name}`))]));
}

Deno.test("wherever an upload is killed, the volume ends with its old contents or its new ones", async () => {
  assert.deepEqual(await swept({ "web.1": "old", [named("file")]: "", [named("new")]: "half" }), { "web.1": "old" });
  assert.deepEqual(await swept({ [named("new")]: "new", [named("old")]: "old" }), { "web.1": "old" });
  assert.deepEqual(await swept({ "web.1": "new", [named("old")]: "old" }), { "web.1": "new" });
});

Deno.test("old contents whose name has been taken meanwhile are kept under another", async () => {
  const before = { "web.1": "another", [named("new")]: "new", [named("old")]: "old" };
  assert.deepEqual(await swept(before), { "web.1": "another", "web.1_a1": "old" });
});

Deno.test("the scratch of work that is going on is left alone", async () => {
  assert.deepEqual(await swept({ [named("new")]: "live", [named("new", "b2")]: "stray" }, ["a1"]), {
    [named("new")]: "live",
  });
});
