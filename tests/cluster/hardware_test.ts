/** What libvirt and QEMU make of a VM's hardware. No guest has to boot for these. */

import assert from "node:assert/strict";
import { mkdirSync, readFileSync, writeFileSync } from "node:fs";
import { POOL } from "../../src/lab/layout.ts";
import { editDomain } from "../../src/model/domain/edits.ts";
import { setOs } from "../../src/model/hardware/system_xml.ts";
import { script } from "../rig/backup.ts";
import { writeIso, writeTree } from "../rig/boot_media.ts";
import { removeImageAndVms } from "../rig/images.ts";
import { apiOk, exec, guestXml, hostFile, pvc, qemusOf, removeGuest, vm, waitUntil } from "../rig/mod.ts";
import { makeNetwork } from "../rig/network.ts";
import { assertRefused, diskWith, sha256, sha256OfVolume, sharedDirectory, storage } from "./storage_rig.ts";
import { virsh } from "./vm_checks.ts";

const [ISO, DISK, WINDOWS, PLAIN, OWN] = ["hw-iso", "hw-disk", "hw-windows", "hw-plain", "hw-own"];
const NODE = "hv2";

const monitor = (name: string, command: string) => virsh(NODE, "qemu-monitor-command", "--hmp", name, command);

/** Where the guest sees each device, as QEMU tells it. */
async function placesOf(name: string): Promise<string[]> {
  return (await monitor(name, "info pci")).split(/(?=Bus +\d+, device)/).filter((text) => /PCI device/.test(text))
    .map((text) =>
      `${/device +\d+, function \d+/.exec(text)} ${/PCI device \S+/.exec(text)} ${/id "\w*?(?=\d*")/.exec(text)}`
    );
}

Deno.test("hardware on real libvirt", async (t) => {
  const clearAway = async (): Promise<void> => {
    await removeImageAndVms(ISO, WINDOWS, PLAIN, OWN);
    await removeImageAndVms(DISK);
    await removeGuest(OWN);
  };
  await clearAway();
  await using network = await makeNetwork(6065);
  await using stack = new AsyncDisposableStack();
  stack.defer(clearAway);
  using files = sharedDirectory();
  writeTree(`${files.here}/tree`, { "setup.txt": "nothing to boot" });
  await writeIso(`${files.here}/cd.iso`, [`${files.here}/tree`]);
  await pvc(["image", "import", ISO, `${files.here}/cd.iso`, "--pool", POOL]);
  const create = (name: string, ...more: string[]) =>
    pvc([
      "vm",
      "create",
      name,
      "--memory",
      "128",
      "--vcpus",
      "1",
      "--disk",
      "8M",
      "--network",
      `${network.vni}`,
      "--target",
      NODE,
      ...more,
    ]);

  await t.step("a packed VHDX is imported byte for byte", async () => {
    const disk = diskWith(12, [1, 1], [9, 2]);
    writeFileSync(`${files.here}/raw`, disk);
    await script("hv1", 'qemu-img convert -O vhdx "$1" "$2" && xz -f0 "$2"', `${files.there}/raw`, `/var/tmp/${DISK}`);
    await pvc(["image", "import", DISK, hostFile("hv1", `/var/tmp/${DISK}.xz`), "--pool", POOL]);
    await exec("hv1", ["rm", `/var/tmp/${DISK}.xz`]);
    assert.equal(await sha256OfVolume(`${POOL}/image_${DISK}@pvc-image`), sha256(disk));
  });

  await t.step("a Windows VM's XML meets libvirt's schema, and QEMU runs it with both its CDs", async () => {
    await create(WINDOWS, "--os", "windows", "--iso", ISO, "--iso", ISO);
    const [stored, live] = [`${(await vm(WINDOWS)).xml}`, await virsh(NODE, "dumpxml", WINDOWS)];
    assert.equal((await monitor(WINDOWS, "info block")).match(new RegExp(`image_${ISO}`, "g"))?.length, 2);
    assert.match(await monitor(WINDOWS, "info tpm"), /tpm-crb/);
    await pvc(["vm", "cdrom", "eject", WINDOWS, "--drive", "sdb"]);
    assert.match(await virsh(NODE, "domblklist", WINDOWS), /sdb +-\n/);
    await pvc(["vm", "stop", WINDOWS, "--yes"]);
    const validate = (xml: string) =>
      exec(NODE, ["sh", "-ec", 'virsh define --validate /dev/stdin; virsh undefine "$1" --keep-nvram', "sh", WINDOWS], {
        input: xml,
      });
    const asWithKvm = editDomain(stored, (root) => {
      root.setAttribute("type", "kvm");
      setOs(root, "windows");
      root.setAttribute("type", "qemu");
    });
    assert.match(asWithKvm, /<stimer/);
    for (const xml of [stored, live, asWithKvm]) await validate(xml);
    await assert.rejects(validate(stored.replace("<vapic", "<vapid")), /schema|validate/);
  });

  for (const machine of ["pc", "q35"]) {
    await t.step(`on ${machine}, devices are plugged in, and the next boot has them in the same places`, async () => {
      await removeImageAndVms(DISK, PLAIN);
      await create(PLAIN, "--machine", machine, "--iso", ISO);
      await storage("volume", "add", POOL, `${PLAIN}_more`, "4M");
      await storage("volume", "add", POOL, `${PLAIN}_last`, "4M");
      await pvc(["vm", "network", "add", PLAIN, `${network.vni}`]);
      await pvc(["vm", "volume", "add", PLAIN, `${POOL}/${PLAIN}_more`, "--bus", "virtio"]);
      await pvc(["vm", "volume", "add", PLAIN, `${POOL}/${PLAIN}_last`, "--disk-id", "sdh"]);
      await pvc(["vm", "volume", "remove", PLAIN, `${POOL}/image_${ISO}`]);
      assert.doesNotMatch(await monitor(PLAIN, "info block"), new RegExp(`image_${ISO}`));
      const addresses = async () =>
        Array.from(
          (await virsh(NODE, "dumpxml", PLAIN)).matchAll(/<(disk|interface|controller)\b.*?<\/\1>/gs),
          ([device]) =>
            `${/(dev='[sv]d\w+'|address='52[^']+'|type='scsi' index='\d')/.exec(device)?.[0]} ${
              /<address type='pci'[^>]*/.exec(device)
            }`,
        ).filter((line) => !/^undefined|null$/.test(line)).sort();
      const [before, places] = [await addresses(), await placesOf(PLAIN)];
      await pvc(["vm", "stop", PLAIN, "--yes"]);
      await pvc(["vm", "start", PLAIN, "--wait"]);
      assert.ok(before.length >= 4, before.join("\n"));
      assert.deepEqual(await addresses(), before);
      if (machine === "pc") assert.deepEqual(await placesOf(PLAIN), places);
      assert.doesNotMatch(await virsh(NODE, "dumpxml", PLAIN), /lsilogic/);
      assert.match(`${(await vm(PLAIN)).xml}`, /machine='pc-(i440fx|q35)-\d/);
    });
  }

  await t.step("a QEMU that is killed is started again, even where a power-off would leave it off", async () => {
    const pidOf = async () => (await exec(NODE, ["cat", `/run/libvirt/qemu/${PLAIN}.pid`])).trim();
    for (const signal of ["-TERM", "-KILL"]) {
      const pid = await pidOf();
      await exec(NODE, ["sh", "-c", 'kill "$1" "$2"', "sh", signal, pid]);
      await waitUntil(
        "another QEMU",
        async () => await pidOf() !== pid && await virsh(NODE, "domstate", PLAIN) === "running",
      );
      await waitUntil("its record", async () => (await vm(PLAIN)).state === "start");
      assert.match(await pvc(["vm", "info", PLAIN]), /it crashed/);
      await pvc(["vm", "start", PLAIN, "--wait"]);
    }
  });

  await t.step("XML that only libvirt can fault is refused, with its line", async () => {
    const xml = (await pvc(["vm", "dump", PLAIN])).replace("</devices>", "<sound model='kazoo'/>\n$&");
    writeFileSync(`${files.here}/bad.xml`, xml);
    const line = xml.split("\n").findIndex((text) => text.includes("kazoo")) + 1;
    await assertRefused(["vm", "modify", PLAIN, `${files.here}/bad.xml`, "--yes"], new RegExp(`line ${line}: .*kazoo`));
  });

  await t.step("a user's own XML boots with UEFI and a TPM, and its NVRAM file is taken over", async () => {
    const variables = readFileSync(hostFile(NODE, "/usr/share/OVMF/OVMF_VARS_4M.snakeoil.fd"));
    mkdirSync(hostFile(NODE, "/srv"), { recursive: true });
    writeFileSync(hostFile(NODE, `/srv/${OWN}.fd`), variables);
    stack.defer(async () => void await script(NODE, 'rm -f "$1"*', `/srv/${OWN}.fd`));
    const xml = (await guestXml(OWN)).replace("<os>", `<os firmware="efi"><nvram>/srv/${OWN}.fd</nvram>`)
      .replace("</devices>", `<tpm model="tpm-tis"><backend type="emulator" version="2.0"/></tpm>$&`);
    assert.match((await apiOk<{ message: string }>("POST", "/vm", { xml, node: NODE })).message, /taken over/);
    const { state_volumes: [nvram] } = JSON.parse(await pvc(["vm", "hardware", "get", OWN, "-f", "json"]));
    assert.equal(await sha256OfVolume(nvram), sha256(variables));
    await pvc(["vm", "move", OWN, "--target", "hv3", "--wait"]);
    await pvc(["vm", "start", OWN, "--wait"]);
    assert.deepEqual(qemusOf(OWN), ["hv3"]);
  });
});
