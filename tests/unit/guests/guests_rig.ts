/** What the tests of guests' hardware share. */

import { Buffer } from "node:buffer";
import type { HardwareReply } from "../../../src/protocol/replies/hardware.ts";
import type { ImageRig } from "../image/image_rig.ts";

const CD_SECTOR = 2048;

/** `platforms` are those that it boots on, as El Torito numbers them: 0 for a BIOS, 0xef for UEFI. */
export function isoFile(platforms: number[] = []): Buffer {
  const iso = Buffer.alloc(32 * CD_SECTOR, 0);
  iso.write("\x01CD001", 16 * CD_SECTOR, "latin1");
  iso.writeUInt32LE(32, 16 * CD_SECTOR + 80);
  iso.writeUInt16LE(CD_SECTOR, 16 * CD_SECTOR + 128);
  if (platforms.length === 0) return iso;
  iso.write("\0CD001\x01EL TORITO SPECIFICATION", 17 * CD_SECTOR, "latin1");
  iso.writeUInt32LE(20, 17 * CD_SECTOR + 71);
  iso.set([1, platforms[0]!], 20 * CD_SECTOR);
  platforms.slice(1).forEach((platform, index) => iso.set([0x91, platform, 1], 20 * CD_SECTOR + 64 * (index + 1)));
  return iso;
}

export const PARTITION_TYPES = {
  efi: "28732ac11ff8d211ba4b00a0c93ec93b",
  biosBoot: "4861682149646f6e744e656564454649",
};

export function gptDisk(types: string[], bootCode = ""): Buffer {
  const disk = Buffer.alloc(256 * 1024);
  disk.write(bootCode, 0);
  disk[450] = 0xee;
  disk.set([0x55, 0xaa], 510);
  disk.write("EFI PART", 512);
  disk.writeBigUInt64LE(2n, 512 + 72);
  disk.writeUInt32LE(128, 512 + 80);
  disk.writeUInt32LE(128, 512 + 84);
  types.forEach((type, index) => disk.write(type, 1024 + 128 * index, "hex"));
  return disk;
}

export function importImage({ pvc, file }: ImageRig, name: string, content: Uint8Array): Promise<string> {
  return pvc(["image", "import", name, file(name, content), "-p", "vms"]);
}

export async function hardwareOf({ pvc }: Pick<ImageRig, "pvc">, name: string): Promise<HardwareReply> {
  return JSON.parse(await pvc(`vm hardware get ${name} -f json`));
}
