/** Five clients work on one VM and its volumes at once, while workers and APIs are killed or stand still. */

import assert from "node:assert/strict";
import { readdirSync } from "node:fs";
import { sleep, systemClock } from "../../../src/host/clock.ts";
import { withDisk } from "../../../src/model/domain/disks.ts";
import { imagesIn, rbd } from "../../cluster/storage_rig.ts";
import { backupDirectory, removeWithDisks } from "../../rig/backup.ts";
import { api, apiOk, clusterTest, counter, hostNames, makeGuest, vm, waitForCount, waitUntil } from "../../rig/mod.ts";
import { signalUnits } from "../../rig/processes.ts";
import { Chance } from "../../twins/chance.ts";
import { checkBackup, checkWhole, operations, upload, VM, VOLUME_BYTES, VOLUMES } from "./clients.ts";

const MINUTES = Number(Deno.env.get("PVC_STORM_MINUTES") ?? 10);
const CLIENTS = 5;
/** Longer than a ZooKeeper session. */
const STANDSTILL_MS = 12_000;

async function strike(chance: Chance, primary: string): Promise<string> {
  const [host, unit] = [
    chance.odds(0.85) ? primary : chance.pick(hostNames()),
    chance.odds(0.7) ? "pvcworkerd" : "pvcapid",
  ];
  if (chance.odds(0.75)) return await signalUnits(host, "SIGKILL", unit).then(() => `${unit} killed`);
  await signalUnits(host, "SIGSTOP", unit);
  await sleep(systemClock, STANDSTILL_MS);
  await signalUnits(host, "SIGCONT", unit);
  return `${unit} stopped and continued`;
}

async function assertNothingIsStuckOrTorn(backups: { host: string; path: string; local: string }): Promise<void> {
  await waitUntil("every task to end", async () => {
    const { active, reserved } = await apiOk("GET", "/tasks");
    assert.deepEqual([...Object.values(active), ...Object.values(reserved)].flat(), []);
    return true;
  }, { timeoutMs: 120_000 });
  const vms = (await apiOk("GET", "/vm")).filter(({ name }) => name.startsWith(VM));
  assert.deepEqual(vms.filter(({ state }) => state !== "start" && state !== "stop"), []);
  const images = await imagesIn("vms");
  assert.deepEqual(images.filter((name) => name.startsWith(".")), []);
  const shown = (await vm(VM)).snapshots.map(({ name }) => name);
  for (const volume of images.filter((name) => name.startsWith(VM) && !/disk0|vda/.test(name))) {
    const snapshots = JSON.parse(await rbd("snap", "ls", "--all", "--format=json", `vms/${volume}`)).map(({ name }) =>
      name
    );
    const ofVm = snapshots.filter((name) => !/^v\d$/.test(name));
    assert.deepEqual(ofVm.toSorted(), VOLUMES.includes(volume) ? shown.toSorted() : [], volume);
    for (const path of [volume, ...snapshots.map((name) => `${volume}@${name}`)]) {
      assert.ok(await checkWhole(`vms/${path}`), path);
    }
  }
  assert.deepEqual(shown.filter((name) => !/^s\d$/.test(name)), []);
  for (const name of readdirSync(backups.local).includes(VM) ? readdirSync(`${backups.local}/${VM}`) : []) {
    assert.match(name, /^\d{14}$/);
    await checkBackup(backups.host, `${backups.path}/${VM}/${name}`);
  }
  const above = counter(VM);
  await apiOk("POST", `/vm/${VM}/state`, { state: "start", wait: true });
  // A rollback takes its count back.
  await waitForCount(VM, { above, timeoutMs: 90_000 + above * 1000 });
}

async function clearAway(): Promise<void> {
  for (const { name } of await apiOk("GET", "/vm")) if (name.startsWith(VM)) await removeWithDisks(name);
  for (const name of await imagesIn("vms")) {
    if (name.startsWith(VM)) await api("DELETE", `/storage/ceph/volume/vms/${name}`);
  }
}

clusterTest(`${MINUTES} minutes of random work on one VM leave nothing stuck and nothing torn`, async (test) => {
  const seed = Number(Deno.env.get("PVC_STORM_SEED") ?? Date.now() % 1_000_000);
  console.log(`Seed ${seed}`);
  const chance = new Chance(seed);
  await clearAway();
  test.defer(clearAway);
  await using backups = await backupDirectory("storm");
  for (const volume of VOLUMES) {
    await apiOk("POST", `/storage/ceph/volume/vms/${volume}`, { size: VOLUME_BYTES });
    assert.ok(await upload(volume, 1));
  }
  const edit = (xml: string) =>
    VOLUMES.reduce((xml, name) => withDisk(xml, { type: "rbd", source: `vms/${name}`, bus: "virtio" }).xml, xml);
  await makeGuest(VM, { edit });

  const all = operations(chance, backups);
  const counts = new Map(Object.keys(all).map((name) => [name, { tried: 0, done: 0 }]));
  const faults: Record<string, number> = {};
  const ended = new AbortController();
  const over = AbortSignal.any([ended.signal, AbortSignal.timeout(MINUTES * 60_000)]);
  const repeat = async (step: () => Promise<void>) => {
    try {
      while (!over.aborted) await step();
    } finally {
      ended.abort();
    }
  };
  const client = () =>
    repeat(async () => {
      // Most of the work needs the VM off.
      const name = chance.pick([...counts.keys(), "upload", "upload", "stop", "stop"]);
      counts.get(name)!.tried++;
      if (await all[name]!()) counts.get(name)!.done++;
      await sleep(systemClock, chance.between(200, 2500), over);
    });
  const striker = repeat(async () => {
    await sleep(systemClock, chance.between(5000, 25_000), over);
    const fault = await strike(chance, backups.host);
    faults[fault] = (faults[fault] ?? 0) + 1;
  });
  const outcomes = await Promise.allSettled([striker, ...Array.from({ length: CLIENTS }, client)]);
  console.log(Object.fromEntries(counts), faults);
  for (const outcome of outcomes) if (outcome.status === "rejected") throw outcome.reason;

  await assertNothingIsStuckOrTorn(backups);
  assert.deepEqual([...counts].filter(([, { done }]) => done === 0), [], "These never succeeded");
  await apiOk("DELETE", `/vm/${VM}`, { delete_disks: true });
});
