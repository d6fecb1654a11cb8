/** Disks and ISOs that real firmware boots, made of Debian's own signed files. */

import {
  closeSync,
  copyFileSync,
  cpSync,
  existsSync,
  ftruncateSync,
  mkdirSync,
  openSync,
  readdirSync,
  readFileSync,
  rmSync,
} from "node:fs";
import { basename, dirname } from "node:path";
import { runProgram } from "../../src/host/program.ts";
import { namesIn, replaceFile } from "../../src/lab/files.ts";
import { loadOrder } from "../../src/lab/guest_image.ts";
import { labPath } from "../../src/lab/layout.ts";
import { loadLab } from "../../src/lab/record.ts";
import { unpackedPackage } from "./debian_package.ts";
import { LAB_NAME } from "./pvc.ts";

const MIB = 2 ** 20;
/** The lab's guest has these from its own command line. */
export const KERNEL_OPTIONS = "console=ttyS0 quiet panic=-1 no_timer_check mitigations=off cryptomgr.notests";

type Files = Record<string, Uint8Array | string>;

export function writeTree(directory: string, files: Files): void {
  for (const [path, content] of Object.entries(files)) replaceFile(`${directory}/${path}`, content);
}

function makeEmpty(path: string, sizeMiB: number): void {
  const file = openSync(path, "w");
  ftruncateSync(file, sizeMiB * MIB);
  closeSync(file);
}

async function writeFat(image: string, files: Files, offsetMiB: number, sizeMiB: number): Promise<void> {
  const tree = `${image}.tree`;
  writeTree(tree, files);
  await runProgram("mkfs.vfat", ["--offset", `${offsetMiB * 2048}`, image, `${sizeMiB * 1024}`]);
  await runProgram("mcopy", [
    "-s",
    "-i",
    `${image}@@${offsetMiB}M`,
    ...namesIn(tree).map((name) => `${tree}/${name}`),
    "::",
  ]);
  rmSync(tree, { recursive: true });
}

/** A disk with one EFI system partition, and nothing for a BIOS. */
export async function writeUefiDisk(image: string, files: Files): Promise<void> {
  makeEmpty(image, 34);
  await runProgram("sfdisk", ["-q", image], { input: "label: gpt\nstart=1MiB, size=32MiB, type=uefi\n" });
  await writeFat(image, files, 1, 32);
}

/** Each of `trees` but the first may be `PLACE/=DIRECTORY`. `efiFiles` go into its boot image. */
export async function writeIso(image: string, trees: string[], efiFiles?: Files): Promise<void> {
  const [tree] = trees;
  if (efiFiles) {
    makeEmpty(`${tree}/efi.img`, 8);
    await writeFat(`${tree}/efi.img`, efiFiles, 0, 8);
  }
  const boot = efiFiles ? ["-efi-boot", "efi.img", "-no-emul-boot"] : [];
  await runProgram("genisoimage", ["-quiet", "-rock", "-D", "-graft-points", ...boot, "-o", image, ...trees], {
    timeoutMs: 600_000,
  });
}

/** `grub` is the name of one of its signed builds: `grubx64` for a disk, `gcdx64` for a CD. */
export async function signedLoaders(grub: string): Promise<Files> {
  const [shim, grubs] = [await unpackedPackage("shim-signed"), await unpackedPackage("grub-efi-amd64-signed")];
  return {
    "EFI/BOOT/BOOTX64.EFI": readFileSync(`${shim}/usr/lib/shim/shimx64.efi.signed`),
    "EFI/BOOT/grubx64.efi": readFileSync(`${grubs}/usr/lib/grub/x86_64-efi-signed/${grub}.efi.signed`),
  };
}

/** The same program with its table of certificates cut off. */
export function unsigned(program: Uint8Array): Uint8Array {
  const copy = Uint8Array.from(program);
  const view = new DataView(copy.buffer);
  // In a 64-bit PE file, the fifth data directory.
  const entry = view.getUint32(0x3c, true) + 168;
  const start = view.getUint32(entry, true);
  view.setBigUint64(entry, 0n);
  return copy.subarray(0, start);
}

/** With all that they need, and named so that they load in order, after those of the lab's guest. */
export async function copyModules(root: string, release: string, names: string[], directory: string): Promise<void> {
  const modules = `${root}/lib/modules/${release}`;
  if (!existsSync(`${modules}/modules.dep`)) await runProgram("depmod", ["--basedir", root, release]);
  mkdirSync(directory, { recursive: true });
  loadOrder(readFileSync(`${modules}/modules.dep`, "utf8"), names)
    .forEach((file, index) => copyFileSync(`${modules}/${file}`, `${directory}/${50 + index}-${basename(file)}`));
}

/** The kernel unpacks it over any that come before it. */
export async function initramfsOf(tree: string): Promise<Uint8Array> {
  const input = `${readdirSync(tree, { recursive: true }).sort().join("\n")}\n`;
  const busybox = `${loadLab(LAB_NAME).root}/bin/busybox`;
  await runProgram(busybox, ["cpio", "-o", "-H", "newc", "-F", `${tree}.cpio`], { cwd: tree, input });
  return readFileSync(`${tree}.cpio`);
}

/** The lab's small guest behind shim and GRUB, with the modules for UEFI variables and a SCSI CD drive. */
export async function smallGuestFiles(scratch: string): Promise<Files> {
  const lab = loadLab(LAB_NAME);
  const [tree, release] = [`${scratch}/more`, namesIn(`${lab.root}/lib/modules`).sort().at(-1)!];
  await copyModules(lab.root, release, ["efivarfs", "virtio_scsi", "sr_mod", "isofs"], `${tree}/modules`);
  return {
    ...await signedLoaders("grubx64"),
    "EFI/debian/grub.cfg": `linux /vmlinuz ${KERNEL_OPTIONS}\ninitrd /initramfs /more\nboot\n`,
    vmlinuz: readFileSync(labPath(lab, "guest/vmlinuz")),
    initramfs: readFileSync(labPath(lab, "guest/initramfs")),
    more: await initramfsOf(tree),
  };
}

const TSS_PARTS = ["esys-3.0.2-0", "fapi1", "mu0", "rc0", "sys1", "tctildr0", "tcti-device0"];
const LIBRARIES = "usr/lib/x86_64-linux-gnu";

/** An ISO in which `chroot` finds `/tpm2`, with all that it needs. */
export async function writeTpmTools(image: string): Promise<void> {
  const [tree, { root }] = [`${image}.tree`, loadLab(LAB_NAME)];
  for (const name of ["dev", "tmp", "lib64"]) mkdirSync(`${tree}/${name}`, { recursive: true });
  copyFileSync(`${await unpackedPackage("tpm2-tools")}/usr/bin/tpm2`, `${tree}/tpm2`);
  for (const part of TSS_PARTS) {
    const from = `${await unpackedPackage(`libtss2-${part}`)}/${LIBRARIES}`;
    cpSync(from, `${tree}/${LIBRARIES}`, { recursive: true, verbatimSymlinks: true });
  }
  const loader = `${root}/${LIBRARIES}/ld-linux-x86-64.so.2`;
  const path = [tree, root].map((place) => `${place}/${LIBRARIES}`).join(":");
  const needed = await runProgram(loader, ["--library-path", path, "--list", `${tree}/tpm2`]);
  for (const [, file = ""] of needed.matchAll(/\.so[.\d]* => (\/\S+)/g)) {
    if (dirname(file).startsWith(root)) copyFileSync(file, `${tree}/${LIBRARIES}/${basename(file)}`);
  }
  copyFileSync(loader, `${tree}/lib64/${basename(loader)}`);
  await writeIso(image, [tree]);
  rmSync(tree, { recursive: true });
}
