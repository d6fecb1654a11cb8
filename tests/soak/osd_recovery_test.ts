/** OSD tasks that are cut short, and a disk that has died. */

import assert from "node:assert/strict";
import { existsSync, rmSync } from "node:fs";
import { storage } from "../cluster/storage_rig.ts";
import { apiOk, clusterTest, exec, hostFile, lab, pvc, tryPvc, waitUntil } from "../rig/mod.ts";
import { roles } from "../rig/failover.ts";
import { signalUnits } from "../rig/processes.ts";

const HOST = "hv2";
const [FIRST, SECOND] = ["/var/lib/pvc-recovery-1.img", "/var/lib/pvc-recovery-2.img"];

const osds = () => apiOk("GET", "/storage/ceph/osd");

/** Resolves to the task's id once the OSD is being made. */
async function beginAdding(): Promise<string> {
  const parameters = { node: HOST, device: `file:${FIRST}:2G`, weight: 0.01, "yes-i-really-mean-it": "yes" };
  const { task_id } = await apiOk("POST", "/storage/ceph/osd", parameters);
  await waitUntil("its file", () => existsSync(hostFile(HOST, FIRST)), { everyMs: 10 });
  return task_id;
}

function endOf(id: string) {
  return waitUntil("the task to end", async () => {
    const task = await apiOk("GET", `/tasks/${id}`);
    return !["PENDING", "RUNNING"].includes(task.state) && task;
  }, { timeoutMs: 180_000, everyMs: 250 });
}

clusterTest("OSD work that is cut short", async (test) => {
  const known = (await osds()).map(({ id }) => id);
  const added = async () => (await osds()).filter(({ id }) => !known.includes(id));
  test.defer(async () => {
    for (const { id } of await added()) await tryPvc(["storage", "osd", "remove", "-y", id]);
  });

  await test.step("a cancelled addition leaves no OSD and no file", async () => {
    const id = await beginAdding();
    await pvc(["cluster", "task", id, "--cancel"]);
    assert.match((await endOf(id)).status, /cancel/i);
    assert.deepEqual([await added(), existsSync(hostFile(HOST, FIRST))], [[], false]);
  });

  await test.step("an addition whose worker is killed goes on, and makes one OSD", async () => {
    const id = await beginAdding();
    await signalUnits(HOST, "SIGKILL", "pvcworkerd");
    assert.partialDeepStrictEqual(await endOf(id), { state: "SUCCESS" });
    assert.deepEqual((await added()).map(({ stats }) => [stats.up, stats.in]), [[1, 1]]);
  });

  await test.step("a disk that has died with data on it is replaced", async () => {
    const [dead] = await waitUntil("it to hold data", async () => {
      const found = await added();
      return found[0].stats.pgs > 0 && found;
    });
    rmSync(hostFile(HOST, FIRST));
    await signalUnits(HOST, "SIGKILL", `ceph-osd@${dead.id}`);
    await waitUntil("it to be down", async () => (await added())[0].stats.up === 0);
    await storage("osd", "replace", "-y", dead.id, `file:${SECOND}:2G`);
    const [{ id, fsid, stats }] = await added();
    assert.notEqual(fsid, dead.fsid);
    assert.deepEqual([id, stats.up, stats.in, stats.weight], [dead.id, 1, 1, dead.stats.weight]);
    assert.equal(await exec(HOST, ["systemctl", "is-active", `ceph-osd@${id}`]), "active\n");
  });
});

clusterTest("the removal of an OSD ends when its host and BMC lose power, and can then be forced", async (test) => {
  const [host] = (await roles()).others;
  const known = (await osds()).map(({ id }) => id);
  await storage("osd", "add", "-y", host, "file:/var/lib/pvc-recovery-3.img:2G", "-w", "0.01");
  const { id } = (await osds()).find(({ id }) => !known.includes(id));
  test.defer(() =>
    exec(host, [
      "sh",
      "-c",
      'systemctl disable --now "ceph-osd@$1"; rm -rf "/var/lib/ceph/osd/ceph-$1" /var/lib/pvc-recovery-3.img',
      "sh",
      String(id),
    ])
  );
  const { task_id } = await apiOk("DELETE", `/storage/ceph/osd/${id}`, { "yes-i-really-mean-it": "yes" });
  await waitUntil("it to begin", async () => (await apiOk("GET", `/tasks/${task_id}`)).state === "RUNNING", {
    everyMs: 20,
  });
  await lab("power", host, "off", "--bmc-too");
  assert.match((await endOf(task_id)).status, /was fenced or removed/);
  await waitUntil("it to be down", async () => (await osds()).find((osd) => osd.id === id).stats.up === 0);
  assert.match(await storage("osd", "remove", "-y", "--force", String(id)), /Removed OSD/);
});
