/** Images, `vm create`, `vm clone` and the metadata service. The lab's small guest stands in for a cloud image. */

import assert from "node:assert/strict";
import { Buffer } from "node:buffer";
import { readFileSync, rmSync, writeFileSync } from "node:fs";
import { POOL } from "../../src/lab/layout.ts";
import { guestShell } from "../rig/guest_shell.ts";
import { removeImageAndVms, withSmallGuest } from "../rig/images.ts";
import {
  apiOk,
  counter,
  exec,
  hostFile,
  hostNames,
  primary,
  pvc,
  serialLogs,
  vm,
  waitForCount,
  waitUntil,
} from "../rig/mod.ts";
import { makeNetwork } from "../rig/network.ts";
import { KEY } from "../unit/image/image_rig.ts";
import { assertRefused, diskWith, imagesIn, MIB, rbd, sha256, sha256OfVolume, sharedDirectory } from "./storage_rig.ts";

const IMAGE = "img-small";
const [FIRST, SECOND, SEEDED, SEEDED_COPY] = ["img-first", "img-second", "img-seeded", "img-seeded-copy"];
const USER_DATA = "#cloud-config\npassword: only-for-me";
const SERVICE = "http://169.254.169.254";

Deno.test("images give VMs that know who they are", async (t) => {
  // Each builds on the last, so after a failure the rest would only wait in vain.
  const step = async (name: string, run: () => Promise<void>) => assert.ok(await t.step(name, run));
  const clearAway = () => removeImageAndVms(IMAGE, FIRST, SECOND, SEEDED, SEEDED_COPY);
  await clearAway();
  await using network = await makeNetwork(6061);
  await using stack = new AsyncDisposableStack();
  stack.defer(clearAway);
  using files = sharedDirectory();
  const disk = diskWith(12, [1, 1], [5, 2], [9, 1]);
  disk.set(Buffer.from("count 500\n"));
  const create = (name: string, ...more: string[]) =>
    pvc([
      ...["vm", "create", name, "--image", IMAGE, "--memory", "128", "--disk", "16M", "--no-start"],
      ...["--ssh-key", KEY, "--user-data", "-", ...more],
    ], { input: USER_DATA });

  await step("a qcow2 file is imported byte for byte", async () => {
    writeFileSync(`${files.here}/raw`, disk);
    await exec("hv1", ["qemu-img", "convert", "-c", "-O", "qcow2", `${files.there}/raw`, `/var/tmp/${IMAGE}`]);
    const qcow2 = hostFile("hv1", `/var/tmp/${IMAGE}`);
    stack.defer(() => rmSync(qcow2));
    const importing = ["image", "import", IMAGE, qcow2, "--pool", POOL, "--sha256"];
    await assertRefused([...importing, sha256(disk)], /its SHA-256 is/);
    await pvc([...importing, sha256(readFileSync(qcow2))]);
    assert.equal(await sha256OfVolume(`${POOL}/image_${IMAGE}@pvc-image`), sha256(disk));
  });

  await step("with no network, a VM and its clone each get a seed disk of their own", async () => {
    await create(SEEDED);
    assert.equal(
      JSON.parse(await rbd("info", "--format=json", `${POOL}/${SEEDED}_sda`)).parent.image,
      `image_${IMAGE}`,
    );
    await pvc(["vm", "clone", SEEDED, SEEDED_COPY]);
    // The copy is read as a backup is, and must hold what the original only reads from the image.
    assert.equal(await sha256OfVolume(`${POOL}/${SEEDED_COPY}_sda`), sha256(Buffer.concat([disk], 16 * MIB)));
    for (const name of [SEEDED, SEEDED_COPY]) {
      const script = 'rbd export --no-progress "$1" "$2" && blkid -o value -s LABEL "$2"';
      assert.equal(await exec("hv1", ["sh", "-c", script, "sh", `${POOL}/${name}_seed`, `/tmp/${name}`]), "cidata\n");
      const read = 'for file in meta-data user-data; do isoinfo -R -i "$1" -x "/$file"; done; rm "$1"';
      const [metaData, userData] = (await exec("hv1", ["sh", "-c", read, "sh", `/tmp/${name}`])).split(/(?=#cloud)/);
      const expected = { "instance-id": (await vm(name)).uuid, "local-hostname": name, "public-keys": [KEY] };
      assert.deepEqual([JSON.parse(metaData!), userData], [expected, USER_DATA]);
    }
  });

  // Neither is on the primary, so the questions and the answers cross the overlay.
  const currentPrimary = await primary();
  const node = hostNames().find((host) => host !== currentPrimary)!;
  const [first, second] = [guestShell(FIRST), guestShell(SECOND)];

  await step("a VM boots from the image's data, and is cloned while it runs", async () => {
    await create(FIRST, "--network", `${network.vni}`, "--target", node);
    await apiOk("PUT", `/vm/${FIRST}`, { xml: await withSmallGuest(FIRST) });
    await pvc(["vm", "start", FIRST]);
    const before = await waitForCount(FIRST, { above: 0 });
    assert.match(serialLogs(FIRST)[node]!, /booted at 500\b/);
    await pvc(["vm", "clone", FIRST, SECOND, "--start", "--target", node]);
    await waitForCount(SECOND, { above: 0 });
    const clonedAt = Number(/booted at (\d+)/.exec(serialLogs(SECOND)[node]!)![1]);
    assert.ok(clonedAt >= before && clonedAt <= counter(FIRST), `${clonedAt}`);
  });

  const fetchInto = (path: string): string => `timeout 3 wget -qO- ${SERVICE}${path}`;
  await step("each guest gets its own metadata", async () => {
    for (const [name, guest] of [[FIRST, first], [SECOND, second]] as const) {
      const ask = (path: string) => waitUntil(`${name} to get ${path}`, () => guest.run(fetchInto(path)));
      assert.equal(await ask("/2009-04-04/meta-data/instance-id"), (await vm(name)).uuid);
      assert.equal(JSON.parse(await ask("/nocloud/meta-data"))["local-hostname"], name);
      assert.equal(await ask("/nocloud/user-data"), USER_DATA);
    }
  });

  await step("a guest that takes another's MAC and IP addresses gets no answer", async () => {
    const identity = "cat /sys/class/net/eth0/address; ip -4 -o address show eth0 | awk '{ print $4 }'";
    const [own, victim] = [(await second.run(identity)).split("\n"), (await first.run(identity)).split("\n")];
    const become = ([mac, address]: string[]) =>
      second.run(
        `ip link set eth0 down && ip address flush eth0 && ip link set eth0 address ${mac} up && ` +
          `ip address add ${address} dev eth0 && ip route add default via ${network.gateway}`,
      );
    await first.run("ip link set eth0 down");
    await second.run("kill $(pidof udhcpc)");
    await become(victim);
    // The forgery works for everything else.
    await waitUntil("the gateway to answer the forger", () => second.succeeds(`ping -c 1 -W 1 ${network.gateway}`));
    assert.equal(await second.succeeds(fetchInto("/latest/meta-data/name")), false);
    await become(own);
    assert.equal(await waitUntil("its own name", () => second.run(fetchInto("/latest/meta-data/name"))), SECOND);
  });

  await step("an image in use is removed only by flattening, which running VMs outlive", async () => {
    await assertRefused(["image", "remove", "--yes", IMAGE], new RegExp(`in use by ${POOL}/${FIRST}_sda`));
    await assertRefused(["storage", "volume", "remove", "--yes", POOL, `image_${IMAGE}`], /protected/);
    await pvc(["image", "remove", "--yes", "--flatten", IMAGE]);
    const rest = await first.run("dd if=/dev/vda bs=1M skip=5 count=2 iflag=direct 2> /dev/null | sha256sum");
    assert.equal(rest.slice(0, 64), sha256(disk.subarray(5 * MIB, 7 * MIB)));
    await waitForCount(FIRST);
    await clearAway();
    assert.deepEqual((await imagesIn(POOL)).filter((name) => /img-(small|first|second|seeded)/.test(name)), []);
  });
});
