/**
 * Judges an uploaded disk image by its first bytes. qemu-img follows an image's references to other files even to
 * describe it, so an image that has one must be refused before qemu-img sees it.
 */

import { Refusal } from "../refusal.ts";

/** As QEMU names them. `vpc` is VHD. */
export const IMAGE_FORMATS = ["raw", "qcow2", "qed", "vmdk", "vdi", "vpc", "vhdx"] as const;
export type ImageFormat = typeof IMAGE_FORMATS[number];

/** How much of an image's start `checkImageHead` needs. */
export const HEAD_BYTES = 64 * 1024;

const SECTOR_BYTES = 512;
const latin1 = (bytes: Uint8Array): string => new TextDecoder("latin1").decode(bytes);

/** Undefined for raw data, and for a VHD of fixed size, which is raw data with a footer. */
function sniff(head: Uint8Array): ImageFormat | "vmdk-descriptor" | undefined {
  const text = latin1(head.subarray(0, SECTOR_BYTES));
  if (text.startsWith("QFI\xfb")) return "qcow2";
  if (text.startsWith("QED\0")) return "qed";
  if (text.startsWith("KDMV")) return "vmdk";
  if (text.startsWith("conectix")) return "vpc";
  if (text.startsWith("vhdxfile")) return "vhdx";
  if (text.startsWith("# Disk DescriptorFile") || text.startsWith("COWD")) return "vmdk-descriptor";
  return text.slice(64, 68) === "\x7f\x10\xda\xbe" ? "vdi" : undefined;
}

/** How a file starts that each program has packed. */
const PACKINGS = { gzip: /^1f8b08/, xz: /^fd377a585a00/, zstd: /^(28b52ffd|5.2a4d18)/, bzip2: /^425a683[1-9]314159/ };
export type Packing = keyof typeof PACKINGS;

/** How other files start that are often taken for a disk, and what to do with one. */
const ARCHIVES: readonly [start: RegExp, advice: string][] = [
  [/^504b0304|^377abcaf271c/, "a zip or 7z archive. Unpack it first"],
  [/^.{514}7573746172/, `a tar archive. Unpack it first, or if it is an OVA use "pvc provisioner ova upload"`],
];

const hexOf = (head: Uint8Array): string =>
  Array.from(head.subarray(0, SECTOR_BYTES), (byte) => byte.toString(16).padStart(2, "0")).join("");

export function packingOf(head: Uint8Array): Packing | undefined {
  return (Object.keys(PACKINGS) as Packing[]).find((packing) => PACKINGS[packing].test(hexOf(head)));
}

export const NOT_A_DISK = "The file is in no known format, and is not a raw disk either, whose size is a multiple of " +
  "512 bytes. Check that it is whole, and that it is not a web page.";

/** The format to hold a file to when nobody names one. `checkImageHead` explains those that cannot be used. */
export function formatOfHead(head: Uint8Array): ImageFormat {
  const found = sniff(head);
  const packing = packingOf(head);
  const advice = packing
    ? `compressed with ${packing}. Unpack it first`
    : ARCHIVES.find(([start]) => !found && start.test(hexOf(head)))?.[1];
  if (advice) throw new Refusal("invalid", `Cannot upload the image: it is ${advice}.`);
  return IMAGE_FORMATS.find((format) => format === found) ?? "raw";
}

function vmdkReference(head: Uint8Array, view: DataView): string | undefined {
  // With no capacity of its own, the file is only a list of other files.
  if (view.getBigUint64(12, true) === 0n) return "its extents";
  const descriptor = latin1(head.subarray(SECTOR_BYTES)).split("\0")[0] ?? "";
  if (/parentFileNameHint/i.test(descriptor)) return "a parent disk";
  // One piece of a split disk has a header too, but no descriptor.
  return (descriptor.match(/^\s*(RW|RDONLY|NOACCESS)\s/gm) ?? []).length === 1 ? undefined : "the rest of a split disk";
}

/** The other file that an image needs, if any. */
function referenceOf(format: ImageFormat, head: Uint8Array): string | undefined {
  const view = new DataView(head.buffer, head.byteOffset, head.length);
  switch (format) {
    case "qcow2":
      if (view.getBigUint64(8) !== 0n) return "a backing file";
      return view.getUint32(4) >= 3 && (view.getBigUint64(72) & 4n) !== 0n ? "an external data file" : undefined;
    case "qed":
      return (view.getBigUint64(16, true) & 1n) !== 0n ? "a backing file" : undefined;
    case "vmdk":
      return vmdkReference(head, view);
    case "vdi":
      return view.getUint32(76, true) > 2 ? "a parent disk" : undefined;
    case "vpc":
      return view.getUint32(60) === 4 ? "a parent disk" : undefined;
    // QEMU itself refuses a VHDX that has a parent, and never opens that.
    case "vhdx":
    case "raw":
      return undefined;
  }
}

/** qemu-img finds every other format's missing end, but not this one's. */
function vdiBytes(head: Uint8Array): number {
  const field = (offset: number): number => new DataView(head.buffer, head.byteOffset).getUint32(offset, true);
  const [dataOffset, blockBytes, allocatedBlocks] = [field(0x158), field(0x178), field(0x184)];
  return dataOffset + blockBytes * allocatedBlocks;
}

export function checkImageHead(format: ImageFormat, head: Uint8Array, fileBytes = Infinity): void {
  const refuse = (problem: string) => new Refusal("invalid", `Cannot upload the image: ${problem}.`);
  const flatten = `Make one file of it with "qemu-img convert -O qcow2", and upload that`;
  if (head.length === 0) throw refuse("the file is empty");
  const found = sniff(head);
  if (found === "vmdk-descriptor") throw refuse(`it refers to another file, its extents. ${flatten}`);
  if (found === undefined && (format === "raw" || format === "vpc")) return;
  if (found === undefined) {
    throw refuse(`it is not in the ${format} format. Give the format that "qemu-img info" shows`);
  }
  if (found !== format) throw refuse(`it is in the ${found} format, not ${format}. Give the format ${found}`);
  if (head.length < SECTOR_BYTES || (format === "vdi" && fileBytes < vdiBytes(head))) {
    throw refuse("the file is cut short");
  }
  const reference = referenceOf(format, head);
  if (reference) throw refuse(`it refers to another file, ${reference}. ${flatten}`);
}
