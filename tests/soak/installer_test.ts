/**
 * Debian's installer, from an ISO onto a blank disk, with Secure Boot on. Its package has only its first stages, and it
 * would download the others. `installer_steps.sh` stands in for those, with Debian's own sfdisk and grub-install.
 */

import assert from "node:assert/strict";
import { readFileSync } from "node:fs";
import { replaceFile } from "../../src/lab/files.ts";
import { POOL } from "../../src/lab/layout.ts";
import { sharedDirectory } from "../cluster/storage_rig.ts";
import { copyModules, initramfsOf, signedLoaders, writeIso, writeTree } from "../rig/boot_media.ts";
import { debianLiveSystem } from "../rig/cloud_image.ts";
import { unpackedPackage } from "../rig/debian_package.ts";
import { removeImageAndVms } from "../rig/images.ts";
import { pvc, qemusOf, serialLogs, vm, waitUntil } from "../rig/mod.ts";
import { makeNetwork } from "../rig/network.ts";
import steps from "./installer_steps.sh" with { type: "text" };

const NAME = "soak-installed";
const OPTIONS =
  "priority=critical language=en country=US locale=en_US keymap=us TERM=dumb DEBIAN_FRONTEND=text quiet console=ttyS0 " +
  "no_timer_check mitigations=off cryptomgr.notests";
const MODULES = ["virtio_scsi", "ahci", "sr_mod", "isofs", "crc32c_generic", "ext4", "efivarfs"];

async function writeInstaller(image: string): Promise<void> {
  const images = `${await unpackedPackage("debian-installer-12-netboot-amd64")}/usr/lib/debian-installer/images`;
  const read = (name: string) => readFileSync(`${images}/12/amd64/text/debian-installer/amd64/${name}`);
  const [release] = /\d+\.\d+\.\d+-\d+-amd64/.exec(read("linux").toString("latin1"))!;
  const more = `${image}.more`;
  await copyModules(await unpackedPackage(`linux-image-${release}`), release, MODULES, `${more}/more-modules`);
  replaceFile(`${more}/var/lib/dpkg/info/choose-mirror.postinst`, steps, 0o755);
  writeTree(more, { "preseed.cfg": "d-i netcfg/get_domain string example\n" });
  writeTree(`${image}.tree`, {
    ".disk/info": "Debian's installer",
    "boot/grub/grub.cfg": `linux /linux ${OPTIONS}\ninitrd /initrd /more\nboot\n`,
    ...{ linux: read("linux"), initrd: read("initrd.gz"), more: await initramfsOf(more) },
  });
  await writeIso(image, [`${image}.tree`, `system/=${await debianLiveSystem()}`], await signedLoaders("gcdx64"));
}

Deno.test("Debian's installer fills a blank UEFI disk, and the result boots on another node", async () => {
  await removeImageAndVms(NAME, NAME);
  using files = sharedDirectory();
  await writeInstaller(`${files.here}/installer.iso`);
  await using network = await makeNetwork(6064);
  await using stack = new AsyncDisposableStack();
  stack.defer(() => removeImageAndVms(NAME, NAME));
  const log = (host: string): string => serialLogs(NAME)[host]!;

  await pvc(["image", "import", NAME, `${files.here}/installer.iso`, "--pool", POOL, "--force"]);
  await pvc([
    ...["vm", "create", NAME, "--os", "linux", "--iso", NAME, "--firmware", "uefi-secure", "--memory", "1G"],
    ...["--disk", "1G", "--network", `${network.vni}`, "--target", "hv2", "--force"],
  ]);
  const hasEnded = async () =>
    /Prompt: |Press enter|has failed\s*$/m.test(log("hv2").replaceAll(/^\+.*/gm, "")) ||
    (await vm(NAME)).state === "stop";
  await waitUntil("the installer to end", hasEnded, { timeoutMs: 1_800_000, everyMs: 2000 });
  assert.deepEqual(qemusOf(NAME), [], log("hv2").slice(-6000));

  // The disk has no loader at the path that firmware tries by itself, so only the installer's variable can boot it.
  await pvc(["vm", "cdrom", "eject", NAME]);
  await pvc(["vm", "move", NAME, "--target", "hv3", "--wait"]);
  await pvc(["vm", "start", NAME]);
  await waitUntil("a login", () => /login: /.test(log("hv3")), { timeoutMs: 400_000, everyMs: 1000 })
    .catch((error) => Promise.reject(new Error(`${error.message}\n${log("hv3").slice(-4000)}`)));
  assert.match(log("hv3"), /starting Boot\w+ "debian"/);
  assert.match(log("hv3"), new RegExp(`${NAME} login: `), "Its first lease has told the installer its name");
});
