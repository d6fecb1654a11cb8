/** Secure Boot, UEFI variables and a TPM, with real firmware and a real Linux guest. */

import assert from "node:assert/strict";
import { POOL } from "../../src/lab/layout.ts";
import { backupDirectory, dateIn, volumesNamed } from "../rig/backup.ts";
import { signedLoaders, unsigned, writeUefiDisk } from "../rig/boot_media.ts";
import { PATIENT, roles, waitForRecovery } from "../rig/failover.ts";
import { removeImageAndVms } from "../rig/images.ts";
import {
  apiOk,
  clusterTest,
  counter,
  exec,
  hostNames,
  lab,
  pvc,
  qemusOf,
  restoreLab,
  serialLogs,
  tryPvc,
  vm,
  waitForCount,
  waitUntil,
} from "../rig/mod.ts";
import { createSealedGuest, importSealedGuest, sealedGuest } from "../rig/sealed_guest.ts";
import { assertRefused, sharedDirectory } from "./storage_rig.ts";
import { virsh } from "./vm_checks.ts";

const [IMAGE, NAME, UNSIGNED] = ["fw-guest", "fw-sealed", "fw-unsigned"];
const SECURE_BOOT = "/sys/firmware/efi/efivars/SecureBoot-8be4df61-93ca-11d2-aa0d-00e098032b8c";

const logOf = (name: string): string => Object.values(serialLogs(name)).join("");
const mountsOn = async (host: string): Promise<string> =>
  await exec(host, ["sh", "-c", "grep swtpm /proc/mounts; true"]);

clusterTest("a guest with Secure Boot keeps its TPM and its UEFI variables", async (t) => {
  const step = async (name: string, run: () => Promise<void>) => assert.ok(await t.step(name, run));
  const clearAway = async (): Promise<void> => {
    await removeImageAndVms(IMAGE, NAME);
    await removeImageAndVms(`${IMAGE}-tools`);
    await removeImageAndVms(UNSIGNED, UNSIGNED);
  };
  await clearAway();
  t.defer(clearAway);
  using files = sharedDirectory();
  await importSealedGuest(IMAGE, files.here);
  const { others: [first = "", second = ""] } = await roles();
  const guest = sealedGuest(NAME);

  let secret = "";
  const keepAnother = async (): Promise<void> => await guest.keep(secret = crypto.randomUUID());
  const assertKept = async (): Promise<void> => assert.deepEqual(await guest.kept(), { tpm: secret, variable: secret });
  /** Has `work` boot the guest, and waits until that is up. */
  async function booting(work: () => Promise<unknown>): Promise<void> {
    const boots = (): number => logOf(NAME).split("booted at").length;
    const before = boots();
    await work();
    await waitUntil(`${NAME} to boot`, () => boots() > before, PATIENT);
    await waitForCount(NAME);
  }
  const places = (): Promise<string> =>
    guest.run("grep . /sys/bus/pci/devices/*/device; cat /sys/class/dmi/id/product_version");
  let firstPlaces = "";

  await step("an unsigned loader does not boot with Secure Boot on, and does with it off", async () => {
    const { "EFI/BOOT/grubx64.efi": grub } = await signedLoaders("grubx64");
    const disk = {
      "EFI/BOOT/BOOTX64.EFI": unsigned(grub as Uint8Array),
      "EFI/debian/grub.cfg": "echo it-has-run\nhalt\n",
    };
    await writeUefiDisk(`${files.here}/unsigned`, disk);
    await pvc(["image", "import", UNSIGNED, `${files.here}/unsigned`, "--pool", POOL]);
    const options = ["--firmware", "uefi-secure", "--on-poweroff", "stop", "--memory", "256"];
    await pvc(["vm", "create", UNSIGNED, "--image", UNSIGNED, ...options]);
    await waitUntil("the firmware to refuse it", () => /Access Denied/.test(logOf(UNSIGNED)), PATIENT);
    assert.doesNotMatch(logOf(UNSIGNED), /it-has-run/);
    await pvc(["vm", "stop", UNSIGNED, "--yes"]);
    await assertRefused(["vm", "hardware", "set", UNSIGNED, "--firmware", "uefi"], /vm firmware reset/);
    await pvc(["vm", "firmware", "reset", UNSIGNED, "--firmware", "uefi", "--yes"]);
    await pvc(["vm", "start", UNSIGNED]);
    await waitUntil("it to run", () => /it-has-run/.test(logOf(UNSIGNED)), PATIENT);
  });

  await step("having powered itself off, it stays off", async () => {
    await waitUntil("its record to say so", async () => (await vm(UNSIGNED)).state === "stop" && !qemusOf(UNSIGNED)[0]);
    assert.match(await pvc(["vm", "info", UNSIGNED]), /Last stop.*powered/);
  });

  await step("Debian's shim, GRUB and kernel boot with Secure Boot on, and find an ISO that is put in", async () => {
    await createSealedGuest(NAME, IMAGE, "--firmware", "uefi-secure", "--tpm", "--target", first, "--method", "live");
    await booting(() => pvc(["vm", "start", NAME]));
    await pvc(["vm", "cdrom", "insert", NAME, `${IMAGE}-tools`]);
    assert.deepEqual(await waitUntil("its drive", () => guest.kept()), { tpm: null, variable: null });
    assert.equal(await guest.run(`cat ${SECURE_BOOT} | tail -c 1 | od -An -tu1`), "1");
    firstPlaces = await places();
    await keepAnother();
    await assertKept();
  });

  await step("after a restart", async () => {
    await booting(() => pvc(["vm", "restart", NAME, "--yes"]));
    await assertKept();
  });

  await step("after a failed migration", async () => {
    await keepAnother();
    await virsh(first, "migrate-setspeed", NAME, "1");
    const moving = tryPvc(["vm", "move", NAME, "--target", second, "--wait"]);
    await waitUntil(
      "the copying to begin",
      async () => /Memory processed/.test(await virsh(first, "domjobinfo", NAME)),
    );
    await virsh(second, "destroy", NAME);
    assert.notEqual((await moving).code, 0);
    await virsh(first, "migrate-setspeed", NAME, "100000");
    await waitUntil("the target to let go", async () => await mountsOn(second) === "");
    assert.deepEqual(qemusOf(NAME), [first]);
    await assertKept();
  });

  await step("after a live migration, and a cold move back", async () => {
    await pvc(["vm", "move", NAME, "--target", second, "--wait"]);
    assert.deepEqual(qemusOf(NAME), [second]);
    await assertKept();
    await keepAnother();
    await pvc(["vm", "meta", NAME, "--method", "shutdown"]);
    await booting(() => pvc(["vm", "move", NAME, "--target", first, "--wait"]));
    assert.deepEqual(qemusOf(NAME), [first]);
    await assertKept();
    assert.equal(await places(), firstPlaces);
  });

  await step("after a power cut of the node that it has just migrated to", async () => {
    await pvc(["vm", "meta", NAME, "--method", "live"]);
    await pvc(["vm", "move", NAME, "--target", second, "--wait"]);
    await keepAnother();
    await waitUntil("a count there", () => counter(NAME, second) >= counter(NAME));
    await lab("power", second, "off");
    await waitForRecovery(NAME, second);
    await assertKept();
    await restoreLab();
  });

  await step("after its removal, which takes its state too, and a restore from a backup", async () => {
    await using directory = await backupDirectory("fw-backups");
    const date = dateIn((await pvc(["vm", "backup", "create", NAME, directory.path])).trim().split("\n").at(-1)!);
    await apiOk("DELETE", `/vm/${NAME}`, { delete_disks: true });
    assert.deepEqual(await volumesNamed(NAME), []);
    for (const host of hostNames()) assert.equal(await mountsOn(host), "");
    await pvc(["vm", "backup", "restore", NAME, date, directory.path]);
    await booting(() => pvc(["vm", "start", NAME]));
    await assertKept();
  });
});
