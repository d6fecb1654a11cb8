/** A cluster of the last release, in use, is upgraded node by node. It brings up its own lab. */

import assert from "node:assert/strict";
import { LEVEL, VERSION } from "../../src/model/version.ts";
import { assertRefused, sha256Of } from "../rig/backup.ts";
import { assertDeployFails, deploy } from "../rig/deploy.ts";
import { api, apiOk, assertUnbroken, exec, hostNames, lab, pvc, qemusOf, restoreLab, vm } from "../rig/mod.ts";
import { counter, primary, waitForCount, waitUntil } from "../rig/mod.ts";
import { job, untilJobEnds } from "../rig/provisioner.ts";
import { CONTENTS, defineGuest } from "../rig/release/contents.ts";
import { buildRelease, startLabOf } from "../rig/release/executable.ts";
import { startSecondLab } from "../rig/second_lab.ts";

const RELEASE = { commit: "8094c06", version: "1.1.0", level: 1 };
const UPGRADE = ["cluster", "upgrade", "-"];

const versions = async () => (await apiOk<{ pvc_version: string }[]>("GET", "/node")).map((node) => node.pvc_version);
const level = async () => (await apiOk("GET", "/status")).level;

/** Requests reach the primary's API, so this also chooses the release that answers. */
async function makePrimary(node: string): Promise<void> {
  await waitUntil(`${node} to be primary`, async () => {
    if (await primary() === node) return true;
    await api("POST", `/node/${node}/coordinator-state`, { state: "primary" });
  }, { everyMs: 1000 });
}

async function moveLive(name: string, target: string): Promise<void> {
  await pvc(["vm", "move", name, "--target", target, "--force-live", "--wait"]);
  assert.deepEqual(qemusOf(name), [target]);
  await waitForCount(name, { host: target });
}

Deno.test(`a cluster of ${RELEASE.commit} is upgraded node by node`, async (t) => {
  /** Each of these rests on the one before. */
  const stage = async (name: string, run: () => Promise<void>) => assert.ok(await t.step(name, run), name);

  await using stack = new AsyncDisposableStack();
  const old = await buildRelease(RELEASE.commit);
  await startLabOf(old, stack);
  const second = await startSecondLab(stack, old.executable);
  const checks: [string, () => Promise<void>][] = [];
  let waitingTask = "";

  await stage("it is filled through that release", async () => {
    assert.deepEqual(await versions(), Array(3).fill(RELEASE.version));
    await makePrimary("hv3");
    for (const [name, node] of [["steady", "hv1"], ["recovered", "hv2"], ["moved", "hv3"]]) {
      await defineGuest(old, name!, node!, { start: true });
    }
    await defineGuest(old, "late", "hv3");
    // hv2 is going to lose its power, and only one guest is to be there then.
    if ((await vm("demo")).node === "hv2") await old.pvc(["vm", "move", "demo", "--target", "hv1", "--wait"]);
    await old.pvc(["vm", "snapshot", "create", "steady", "running"]);
    for (const [name, make] of Object.entries(CONTENTS)) checks.unshift([name, await make({ old, second })]);
  });

  await stage("an upgrade stops half way", async () => {
    // hv2 has nowhere to unpack the package.
    await exec("hv2", ["mount", "--mkdir", "-t", "tmpfs", "-o", "ro", "none", "/var/lib/pvc/package"]);
    await assertDeployFails(UPGRADE, /The upgrade stopped at hv2/);
    await exec("hv2", ["umount", "/var/lib/pvc/package"]);
    assert.deepEqual(await versions(), [VERSION, RELEASE.version, RELEASE.version]);
    // The way back is still open.
    assert.match(await exec("hv1", ["cat", "/var/lib/pvc/bootstrap/secrets.json"]), /"version": 1,/);
  });

  await stage("while the releases are mixed, VMs move and start through either one's API", async () => {
    await moveLive("moved", "hv1");
    await makePrimary("hv1");
    assert.equal(await level(), RELEASE.level);
    await moveLive("moved", "hv3");
    await pvc(["vm", "start", "late", "--wait"]);
    await waitForCount("late", { above: 0, host: "hv3" });
  });

  await stage("meanwhile the new API refuses changes to storage, and tasks that need claims wait", async () => {
    await assertRefused(["storage", "volume", "snapshot", "add", "vms", "plain", "early"], /finish the upgrade/);
    const { body } = await api("POST", "/storage/ceph/snapshot", { pool: "vms", volume: "plain", snapshot: "early" });
    assert.equal(body.code, "upgrade-unfinished");
    assert.doesNotMatch(await exec("hv1", ["rbd", "snap", "ls", "vms/plain"]), /early/);
    waitingTask = (await apiOk<{ task_id: string }>("POST", "/vm/late/snapshot", { snapshot_name: "waited" })).task_id;
    await waitUntil(
      "the task to say why it waits",
      async () => /finish the upgrade/.test((await job(waitingTask)).status),
    );
  });

  await stage("meanwhile the VM of a node that dies is recovered", async () => {
    await lab("power", "hv2", "off");
    const countsElsewhere = () => counter("recovered", "hv1") + counter("recovered", "hv3") > 0;
    await waitUntil("it to count on another node", countsElsewhere, { timeoutMs: 180_000 });
    await restoreLab();
    assert.equal((await job(waitingTask)).state, "PENDING");
  });

  await stage("the upgrade goes on, restarts each node daemon last, and raises the level", async () => {
    await deploy(UPGRADE);
    assert.deepEqual(await versions(), Array(3).fill(VERSION));
    await waitUntil("the level to rise", async () => await level() === LEVEL);
    for (const host of hostNames()) {
      const atUs = async (unit: string, event: string) =>
        Number(await exec(host, ["systemctl", "show", "--value", "-p", `${event}TimestampMonotonic`, unit]));
      for (const unit of ["pvcapid", "pvcworkerd"]) {
        assert.ok(await atUs(unit, "ActiveEnter") < await atUs("pvcnoded", "ExecMainStart"), `${unit} on ${host}`);
      }
    }
    await makePrimary("hv3");
  });

  await t.step("the task that waited has run", async () => {
    const { state, status } = await untilJobEnds(waitingTask);
    assert.equal(state, "SUCCESS", status);
    assert.equal((await sha256Of("vms/late_disk0@waited")).length, 1);
  });

  await t.step(`going back to ${RELEASE.commit} is refused`, async () => {
    for (const command of [["cluster", "upgrade", "--allow-downgrade", "-"], ["cluster", "bootstrap", "-"]]) {
      await assertDeployFails(command, /Nothing was changed.\n.*a newer release wrote it/, old);
    }
    assert.deepEqual(await versions(), Array(3).fill(VERSION));
  });

  await t.step("the old CLI works against the new API", async () => {
    assert.equal(JSON.parse(await old.pvc(["vm", "info", "steady", "-f", "json"])).state, "start");
    assert.match(await old.pvc(["vm", "list"]), /^incoming +mirror/m);
    await old.pvc(["cluster", "status"]);
    await old.pvc(["vm", "move", "moved", "--target", "hv2", "--force-live", "--wait"]);
    assert.deepEqual(qemusOf("moved"), ["hv2"]);
    await old.pvc(["vm", "snapshot", "create", "steady", "afterwards"]);
    await old.pvc(["vm", "snapshot", "remove", "steady", "afterwards", "-y"]);
    assert.deepEqual((await vm("steady")).snapshots.map(({ name }) => name), ["running"]);
    await assert.rejects(old.pvc(["vm", "start", "nobody"]), /nobody/);
  });

  for (const [name, check] of checks) await t.step(name, check);

  await t.step("no guest's counter is broken, but for that of the node that died", async () => {
    for (const name of ["demo", "steady", "moved", "late"]) {
      await waitForCount(name);
      assertUnbroken(name);
    }
    await waitForCount("recovered");
    assert.equal(qemusOf("recovered").length, 1);
  });
});
