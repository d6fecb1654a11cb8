/** Tells from the start of a disk or an ISO how it can boot. */

import { Buffer } from "node:buffer";

/** Reads `length` bytes, or fewer at the end of the medium. */
export type ReadAt = (offset: number, length: number) => Promise<Uint8Array>;

const SECTOR_BYTES = 512;
const CD_SECTOR_BYTES = 2048;
const FIRST_DESCRIPTOR = 16 * CD_SECTOR_BYTES;
const MAX_TABLE_BYTES = 64 * 1024;
const EFI = 0xef;
/** Partition types, as GPT stores them. The second and third hold a boot loader for a BIOS: GRUB's and FreeBSD's. */
const [ESP, ...BIOS_BOOT] = [
  "28732ac11ff8d211ba4b00a0c93ec93b",
  "4861682149646f6e744e656564454649",
  "9d6bbd83417fdc11be0b001560b84f0f",
];
const LEGACY_BOOTABLE = 4;

const textAt = (bytes: Uint8Array, offset: number, length: number): string =>
  Buffer.from(bytes.subarray(offset, offset + length)).toString("latin1");

/** By ISO 9660's first descriptor, or by UDF's. */
export function isIso(head: Uint8Array): boolean {
  return ["CD001", "BEA01"].includes(textAt(head, FIRST_DESCRIPTOR + 1, 5));
}

/** The size that an ISO says it has, or 0. */
export function isoBytes(head: Uint8Array): number {
  const descriptor = Buffer.from(head.subarray(FIRST_DESCRIPTOR, FIRST_DESCRIPTOR + CD_SECTOR_BYTES));
  if (descriptor.length < CD_SECTOR_BYTES || textAt(descriptor, 0, 6) !== "\x01CD001") return 0;
  return descriptor.readUInt32LE(80) * descriptor.readUInt16LE(128);
}

export const hasPartitionTable = (head: Uint8Array): boolean => head[510] === 0x55 && head[511] === 0xaa;

async function gptEntries(read: ReadAt): Promise<Buffer[]> {
  const header = Buffer.from(await read(SECTOR_BYTES, SECTOR_BYTES));
  if (header.length < SECTOR_BYTES || textAt(header, 0, 8) !== "EFI PART") return [];
  const [offset, entryBytes] = [Number(header.readBigUInt64LE(72)) * SECTOR_BYTES, header.readUInt32LE(84)];
  if (entryBytes < 128) return [];
  const table = Buffer.from(await read(offset, Math.min(MAX_TABLE_BYTES, header.readUInt32LE(80) * entryBytes)));
  const count = Math.floor(table.length / entryBytes);
  return Array.from({ length: count }, (_, index) => table.subarray(index * entryBytes, (index + 1) * entryBytes));
}

/** Partitioning tools leave boot code that only looks for an active partition, so code alone proves nothing. */
export async function diskNeedsUefi(read: ReadAt): Promise<boolean> {
  const sector = await read(0, SECTOR_BYTES);
  if (!hasPartitionTable(sector)) return false;
  const code = sector.subarray(0, 440);
  const partitions = [446, 462, 478, 494].map((at) => ({ isActive: sector[at] === 0x80, type: sector[at + 4] }));
  const entries = await gptEntries(read);
  const types = entries.map((entry) => entry.toString("hex", 0, 16));
  if (!types.includes(ESP!) && !partitions.some(({ type }) => type === EFI)) return false;
  const hasBiosLoader = /GRUB|LILO|LIMINE|isolinux/i.test(textAt(code, 0, code.length)) ||
    types.some((type) => BIOS_BOOT.includes(type)) || entries.some((entry) => entry[48]! & LEGACY_BOOTABLE) ||
    partitions.some(({ isActive, type }) => isActive && type !== 0xee);
  return !hasBiosLoader || code.every((byte) => byte === 0);
}

/** By its El Torito catalogue, which lists what can boot on each platform. */
export async function isoNeedsUefi(read: ReadAt): Promise<boolean> {
  const record = Buffer.from(await read(FIRST_DESCRIPTOR + CD_SECTOR_BYTES, CD_SECTOR_BYTES));
  if (record.length < CD_SECTOR_BYTES || textAt(record, 7, 9) !== "EL TORITO") return false;
  const catalogue = await read(record.readUInt32LE(71) * CD_SECTOR_BYTES, CD_SECTOR_BYTES);
  const platforms = [catalogue[1]];
  for (let at = 64; catalogue[at] === 0x90 || catalogue[at] === 0x91; at += 32 * (1 + (catalogue[at + 2] ?? 0))) {
    platforms.push(catalogue[at + 1]);
  }
  return platforms.every((platform) => platform === EFI);
}
