/**
 * What a cluster is filled with before an upgrade. Each entry makes something through the earlier release, and returns
 * the check that it still opens and works afterwards. A feature that stores something new adds an entry.
 */

import assert from "node:assert/strict";
import { writeFileSync } from "node:fs";
import { loadLab } from "../../../src/lab/record.ts";
import builder from "../../cluster/provisioner/builder.py" with { type: "text" };
import { diskWith, sharedDirectory } from "../../cluster/storage_rig.ts";
import { apiOk, vm } from "../api.ts";
import { alter, assertRefused, backupDirectory, dateIn, removeWithDisks, sha256Of, volumesNamed } from "../backup.ts";
import { waitForCount } from "../counter.ts";
import { removeImageAndVms } from "../images.ts";
import { addProfile, hostTraces, job, startJob, traces, untilJobEnds } from "../provisioner.ts";
import { exec, LAB_NAME, pvc, tryPvc } from "../pvc.ts";
import { destinationOf, type startSecondLab } from "../second_lab.ts";
import { waitUntil } from "../time.ts";
import type { Release } from "./executable.ts";

export interface Before {
  old: Release;
  /** Another cluster, which stays on the earlier release. */
  second: Awaited<ReturnType<typeof startSecondLab>>;
}

type Check = () => Promise<void>;

/** Returns its volume. */
export async function defineGuest(old: Release, name: string, node: string, { start = false } = {}): Promise<string> {
  const input = await old.pvc(["lab", "guest", "--name", LAB_NAME, name]);
  await old.pvc(["vm", "define", "--target", node, "-"], { input });
  if (start) {
    await old.pvc(["vm", "start", name]);
    await waitForCount(name, { above: 0 });
  }
  return `vms/${name}_disk0`;
}

const newestSnapshot = ({ snapshots }): string => snapshots.map(({ name }) => name).sort().at(-1);

/** They are made in this order, and checked in the opposite one. hv3 is primary for both. */
export const CONTENTS: Record<string, (before: Before) => Promise<Check>> = {
  async "a VM's snapshot rolls back"({ old }) {
    const volume = await defineGuest(old, "snapped", "hv1");
    await alter(volume, "write -P 1 1M 1M");
    const sums = await sha256Of(volume);
    await old.pvc(["vm", "snapshot", "create", "snapped", "before"]);
    await alter(volume, "write -P 2 1M 1M");
    return async () => {
      await pvc(["vm", "snapshot", "rollback", "snapped", "before", "-y"]);
      assert.deepEqual(await sha256Of(volume), sums);
      await pvc(["vm", "snapshot", "remove", "snapped", "before", "-y"]);
    };
  },

  async "a VM from an image keeps the addresses of its running copy, and takes a seed"({ old }) {
    using files = sharedDirectory();
    writeFileSync(`${files.here}/disk`, diskWith(2, [1, 1]));
    await old.pvc(["image", "import", "cloud", `${files.here}/disk`, "--pool", "vms"]);
    await old.pvc([
      "vm",
      "create",
      "cloud",
      "--image",
      "cloud",
      "--memory",
      "64",
      "--network",
      "9000",
      "--target",
      "hv1",
    ]);
    const placesIn = (xml: unknown): string[] => `${xml}`.match(/<address type='pci'[^>]*>/g)?.sort() ?? [];
    const live = async () => placesIn(await exec("hv1", ["virsh", "dumpxml", "cloud"]));
    const before = await live();
    return async () => {
      await waitUntil("its addresses to be kept", async () => placesIn((await vm("cloud")).xml).length > 0);
      await pvc(["vm", "seed", "cloud"]);
      await pvc(["vm", "stop", "cloud", "-y"]);
      await pvc(["vm", "start", "cloud", "--wait"]);
      const after = await live();
      assert.deepEqual([before.filter((place) => !after.includes(place)), after.length], [[], before.length + 1]);
      assert.doesNotMatch(`${(await vm("cloud")).xml}`, /nocloud-net/);
      await removeImageAndVms("cloud", "cloud");
    };
  },

  async "a volume's snapshot rolls back"({ old }) {
    await old.pvc(["storage", "volume", "add", "vms", "plain", "16M"]);
    await alter("vms/plain", "write -P 3 0 2M");
    const sums = await sha256Of("vms/plain");
    await old.pvc(["storage", "volume", "snapshot", "add", "vms", "plain", "before"]);
    await alter("vms/plain", "write -P 4 0 2M");
    return async () => {
      await pvc(["storage", "volume", "snapshot", "rollback", "vms", "plain", "before", "-y"]);
      assert.deepEqual(await sha256Of("vms/plain"), sums);
    };
  },

  async "a chain of backups verifies, goes on, and restores"({ old }) {
    const volume = await defineGuest(old, "saved", "hv1");
    const { path } = await backupDirectory("release");
    const backUp = async (cli: Release["pvc"], pattern: number, parent?: string) => {
      await alter(volume, `write -P ${pattern} ${pattern}M 512k`);
      const reply = await cli([
        "vm",
        "backup",
        "create",
        "saved",
        path,
        "-r",
        ...parent ? ["--incremental", parent] : [],
      ]);
      return { date: dateIn(reply.trim().split("\n").at(-1)!), sums: await sha256Of(volume) };
    };
    const full = await backUp(old.pvc, 1);
    // Backups are named by the second.
    const fullAtMs = Date.now();
    await waitUntil("the next second", () => Date.now() > fullAtMs + 1000);
    const increment = await backUp(old.pvc, 2, full.date);
    return async () => {
      assert.match(await pvc(["vm", "backup", "verify", "saved", increment.date, path]), /every checksum matches/);
      for (const { date, sums } of [increment, await backUp(pvc, 3, increment.date)]) {
        await removeWithDisks("saved");
        assert.deepEqual(await volumesNamed("saved"), []);
        await pvc(["vm", "backup", "restore", "saved", date, path]);
        assert.deepEqual(await sha256Of(volume), sums);
      }
    };
  },

  async "a mirror on a cluster of the earlier release takes an increment"({ old, second }) {
    const volume = await defineGuest(old, "outgoing", "hv1");
    await alter(volume, "write -P 5 1M 1M");
    await old.pvc(["vm", "mirror", "create", "outgoing", ...second.destination]);
    return async () => {
      await alter(volume, "write -P 6 2M 1M");
      assert.match(await pvc(["vm", "mirror", "create", "outgoing", ...second.destination]), /the changes since/);
      const snapshot = newestSnapshot(await vm("outgoing"));
      assert.deepEqual([await second.sha256Of(`${volume}@${snapshot}`)], await sha256Of(volume));
    };
  },

  async "a mirror here is still a mirror, and takes an increment from the earlier release"({ old, second }) {
    const there = (args: string[], input?: string) => old.pvc(args, { env: second.connection, input });
    const volume = "vms/incoming_disk0";
    await there(["vm", "define", "-"], await there(["lab", "guest", "--name", second.name, "incoming"]));
    const mirror = () => there(["vm", "mirror", "create", "incoming", ...destinationOf(loadLab(LAB_NAME))]);
    await mirror();
    return async () => {
      assert.equal((await vm("incoming")).state, "mirror");
      await assertRefused(["vm", "start", "incoming"], /mirror/);
      await second.script('qemu-io -f raw -c "write -P 7 1M 1M" "rbd:$1"', volume);
      assert.match(await mirror(), /the changes since/);
      const mirrored = await vm("incoming");
      assert.equal(mirrored.state, "mirror");
      assert.deepEqual(await sha256Of(`${volume}@${newestSnapshot(mirrored)}`), [await second.sha256Of(volume)]);
    };
  },

  async "a token keeps its role, and can be revoked"({ old }) {
    const { token } = JSON.parse(await old.pvc(["token", "create", "deploys", "--role", "operator", "-f", "json"]));
    const options = { env: { PVC_API_KEY: token } };
    return async () => {
      const { name, role } = JSON.parse(await pvc(["token", "whoami", "-f", "json"], options));
      assert.deepEqual([name, role], ["deploys", "operator"]);
      assert.equal((await tryPvc(["token", "list"], options)).code, 1);
      await pvc(["token", "revoke", "deploys", "-y"]);
      assert.equal((await tryPvc(["token", "whoami"], options)).code, 1);
    };
  },

  async "a profile of the catalogue builds a VM"() {
    await addProfile("profiled", { script: builder, disks: [{ disk_id: "sda", disk_size: 1 }] });
    return async () => {
      const { state, status } = await untilJobEnds(await startJob("profiled1", "profiled", { start_vm: false }));
      assert.equal(state, "SUCCESS", status);
      assert.deepEqual(await volumesNamed("profiled"), ["profiled1_sda", "profiled1_seed"]);
    };
  },

  async "a backup of the cluster restores"({ old }) {
    const userData = "#cloud-config\nhostname: kept\n";
    await old.pvc(["provisioner", "userdata", "add", "kept", "-"], { input: userData });
    await old.pvc(["network", "add", "77", "-p", "managed", "-d", "kept", "-i", "10.77.0.0/24"]);
    const input = await old.pvc(["cluster", "backup"]);
    return async () => {
      await pvc(["provisioner", "userdata", "remove", "kept", "-y"]);
      await pvc(["network", "remove", "77", "-y"]);
      await pvc(["cluster", "restore", "-f", "-", "-y"], { input });
      assert.equal((await pvc(["provisioner", "userdata", "show", "kept"])).trim(), userData.trim());
      assert.equal((await apiOk("GET", "/network/77"))[0].description, "kept");
    };
  },

  async "a job that was under way has ended, and left nothing"() {
    const script = builder.replace("time.sleep(600)", "time.sleep(86400)");
    await addProfile("halted", { script, disks: [{ disk_id: "sda", disk_size: 1 }] });
    const id = await startJob("halted1", "halted", { arg: "at=install" });
    const { state, status } = await untilJobEnds(id, { line: "waiting in install" });
    assert.equal(state, "RUNNING", status);
    // Or the look for what is left would prove nothing.
    for (const trace of ["halted1", "halted1_sda"]) assert.ok((await traces("halted1")).includes(trace));
    return async () => {
      assert.equal((await untilJobEnds(id)).state, "FAILURE");
      assert.match((await job(id)).status, /worker stopped|interrupted/);
      await waitUntil("its mappings to end", () => hostTraces("halted1").length === 0);
      assert.deepEqual(await traces("halted1"), []);
    };
  },
};
