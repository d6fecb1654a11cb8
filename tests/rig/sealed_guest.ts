/** A Linux guest on real UEFI firmware that keeps a secret in its TPM, and a value in a UEFI variable. */

import { POOL } from "../../src/lab/layout.ts";
import { apiOk, vm } from "./api.ts";
import { smallGuestFiles, writeTpmTools, writeUefiDisk } from "./boot_media.ts";
import { guestShell, shellDevice } from "./guest_shell.ts";
import { pvc } from "./pvc.ts";

/** Linux makes a variable immutable, so each value gets a new one. */
const variable = (time: number | "*"): string =>
  `/sys/firmware/efi/efivars/Proof${time}-7f1b3a52-9c0e-4d6a-8b21-5e4c7d90a1f3`;
const HANDLE = "0x81010042";
const tpm2 = (command: string): string => `chroot /cd /tpm2 ${command} -T device:/dev/tpmrm0`;

/** Makes the images `NAME`, which only UEFI can boot, and `NAME-tools`. */
export async function importSealedGuest(image: string, scratch: string): Promise<void> {
  await writeUefiDisk(`${scratch}/disk`, await smallGuestFiles(scratch));
  await writeTpmTools(`${scratch}/tools`);
  await pvc(["image", "import", image, `${scratch}/disk`, "--pool", POOL]);
  await pvc(["image", "import", `${image}-tools`, `${scratch}/tools`, "--pool", POOL]);
}

/** It is left off. Its second disk takes the counter. */
export async function createSealedGuest(name: string, image: string, ...more: string[]): Promise<void> {
  await pvc([
    ...["vm", "create", name, "--image", image, "--memory", "256", "--no-start"],
    ...["--disk", "bus=scsi", "--disk", "4M,bus=virtio", ...more],
  ]);
  const xml = `${(await vm(name)).xml}`.replace("</devices>", `${shellDevice(name)}$&`);
  await apiOk("PUT", `/vm/${name}`, { xml });
}

export function sealedGuest(name: string) {
  const shell = guestShell(name);
  const prepare = () =>
    shell.run(
      "[ -e /cd/tpm2 ] || { mkdir -p /cd && for drive in /dev/sr*; do mount -r $drive /cd && break; done && " +
        "mount -o bind /dev /cd/dev && mount -t tmpfs tmp /cd/tmp && mount -t efivarfs none /sys/firmware/efi/efivars; }",
    );
  return {
    ...shell,
    /** In place of what it kept before. */
    async keep(secret: string): Promise<void> {
      await prepare();
      await shell.run([
        `{ ${tpm2(`evictcontrol -c ${HANDLE}`)}; true; } > /dev/null 2>&1`,
        tpm2("createprimary -Q -G ecc -c /tmp/parent"),
        `printf ${secret} | ${tpm2("create -Q -C /tmp/parent -i - -c /tmp/sealed")}`,
        tpm2(`evictcontrol -Q -c /tmp/sealed ${HANDLE}`),
        // The attributes: kept in flash, and seen at boot and afterwards.
        `printf '\\007\\000\\000\\000${secret}' > /value && cat /value > ${variable(Date.now())}`,
      ].join(" && "));
    },
    /** Null stands for one that is not there. */
    async kept(): Promise<{ tpm: string | null; variable: string | null }> {
      await prepare();
      const orNull = async (line: string) => await shell.run(`${line} 2> /dev/null; true`) || null;
      return {
        tpm: await orNull(tpm2(`unseal -c ${HANDLE}`)),
        variable: await orNull(`{ for last in ${variable("*")}; do :; done; cat $last | tail -c +5; }`),
      };
    },
  };
}
