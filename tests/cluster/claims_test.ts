/** What real Ceph does to work on volumes: a quota, a snapshot in its trash, and a lock that a live task has. */

import assert from "node:assert/strict";
import { backupDirectory, removeWithDisks, script } from "../rig/backup.ts";
import { exec, makeGuest, pvc, tryExec, tryPvc, waitForCount, waitUntil } from "../rig/mod.ts";
import {
  assertRefused,
  ceph,
  diskWith,
  imagesIn,
  makePool,
  MIB,
  rbd,
  sha256,
  sha256OfVolume,
  sharedDirectory,
  storage,
} from "./storage_rig.ts";

Deno.test("a small file that unpacks past a pool's quota is refused, and leaves nothing", async () => {
  await using _pool = await makePool("quota");
  await ceph("osd", "pool", "set-quota", "quota", "max_bytes", String(64 * MIB));
  using files = sharedDirectory();
  const fill =
    'qemu-img create -q -f qcow2 /tmp/full.qcow2 300M; qemu-io -c "write -P 7 0 300M" /tmp/full.qcow2 >/dev/null';
  const packed = await script(
    "hv1",
    `${fill}; qemu-img convert -c -O qcow2 /tmp/full.qcow2 /tmp/small.qcow2; base64 /tmp/small.qcow2; rm /tmp/*.qcow2`,
  );
  const file = Uint8Array.fromBase64(packed);
  assert.ok(file.length < MIB);
  await Deno.writeFile(`${files.here}/small.qcow2`, file);
  const importing = ["image", "import", "bomb", `${files.here}/small.qcow2`, "--pool", "quota"];
  await assertRefused(importing, /30\dM more would fill pool "quota" past 80%.*Use --force/);
  await assertRefused([...importing, "--force"], /past 95%(?!.*--force)/);
  await storage("volume", "add", "quota", "disk", "300M", "--force");
  await assertRefused([
    "storage",
    "volume",
    "upload",
    "quota",
    "disk",
    `${files.here}/small.qcow2`,
    "--format",
    "qcow2",
  ], /past 95%/);
  assert.deepEqual(await imagesIn("quota"), ["disk"]);
});

Deno.test("a VM whose volume has a snapshot in Ceph's trash is snapshotted, backed up, cloned and removed", async () => {
  const [name, volume] = ["trashed", "vms/trashed_disk0"];
  const clearAway = async () => {
    for (const vm of [`${name}-copy`, name]) await removeWithDisks(vm);
    await tryExec("hv1", ["rbd", "rm", "--no-progress", "vms/trashed-child"]);
  };
  await clearAway();
  await using stack = new AsyncDisposableStack();
  stack.defer(clearAway);
  await using backups = await backupDirectory(name);
  await makeGuest(name, { start: false });
  await script(
    "hv1",
    'rbd snap create --no-progress "$1@x"; rbd clone --rbd-default-clone-format 2 "$1@x" vms/trashed-child; rbd snap rm --no-progress "$1@x"',
    volume,
  );
  const childSum = await sha256OfVolume("vms/trashed-child");
  await pvc(["vm", "snapshot", "create", name, "s"]);
  await pvc(["vm", "backup", "create", name, backups.path]);
  await pvc(["vm", "clone", name, `${name}-copy`]);
  await pvc(["vm", "snapshot", "remove", "--yes", name, "s"]);
  assert.deepEqual(JSON.parse(await rbd("snap", "ls", "--format=json", volume)), []);
  await pvc(["vm", "remove", "--yes", name]);
  assert.ok(!(await imagesIn("vms")).includes(`${name}_disk0`));
  assert.equal(await sha256OfVolume("vms/trashed-child"), childSum);
});

Deno.test("a VM that starts while its disk is being flattened bars nobody, and both succeed", async () => {
  const [name, image] = ["flattened", "flatten-me"];
  const clearAway = async () => {
    await removeWithDisks(name);
    await tryPvc(["image", "remove", "--yes", image]);
  };
  await clearAway();
  await using stack = new AsyncDisposableStack();
  stack.defer(clearAway);
  using files = sharedDirectory();
  const disk = diskWith(192, [8, 184]);
  await Deno.writeFile(`${files.here}/disk`, disk);
  await pvc(["image", "import", image, `${files.here}/disk`, "--pool", "vms"]);
  await rbd("clone", `vms/image_${image}@pvc-image`, `vms/${name}_child`);
  await makeGuest(name, { start: false, edit: (xml) => xml.replace(`${name}_disk0`, `${name}_child`) });
  await storage("volume", "remove", "--yes", "vms", `${name}_disk0`);
  const blocklist = () => exec("hv1", ["ceph", "osd", "blocklist", "ls"]);
  const before = (await blocklist()).split("\n");

  const removing = pvc(["image", "remove", "--yes", "--flatten", image]);
  await script(
    "hv1",
    'for _ in $(seq 200); do rbd lock ls "$1" | grep -q auto && exit; done; exit 1',
    `vms/${name}_child`,
  );
  await pvc(["vm", "start", name, "--wait"]);
  await removing;
  await waitForCount(name, { above: 0 });
  assert.deepEqual((await blocklist()).split("\n").filter((line) => !before.includes(line)), []);
  await pvc(["vm", "stop", "--yes", "--wait", name]);
  const tail = await waitUntil(
    "its data",
    () => script("hv1", 'rbd export --no-progress "$1" - | tail -c +8388609 | sha256sum', `vms/${name}_child`),
  );
  assert.equal(tail.slice(0, 64), sha256(disk.subarray(8 * MIB)));
});
