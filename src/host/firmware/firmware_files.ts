/** The files on this host that a VM's UEFI variables and TPM are made from. */

import { existsSync } from "node:fs";
import { runProgram } from "../program.ts";

export const NVRAM_DIRECTORY = "/var/lib/libvirt/qemu/nvram";

/** Where libvirt has swtpm keep a domain's TPM. */
export const tpmDirectoryOf = (uuid: string): string => `/var/lib/libvirt/swtpm/${uuid}`;

const STATE_FILES = ["tpm2/tpm2-00.permall", "tpm1.2/tpm-00.permall"];
/** Far more than any firmware's variables. */
const MAX_FILE_BYTES = 64 * 2 ** 20;

export interface FirmwareFiles {
  /** Null if there is no such file. */
  read(path: string): Promise<Uint8Array | null>;
  holdsTpm(directory: string): Promise<boolean>;
  /** An ext4 file system that is empty, or has what is in `directory`. */
  fileSystem(sizeBytes: number, directory?: string): Promise<Uint8Array>;
  /** Renames what has been taken over, so that no later VM takes it for its own. */
  retire(path: string): Promise<void>;
}

export const localFirmwareFiles: FirmwareFiles = {
  async read(path) {
    if (!existsSync(path)) return null;
    const { isFile, size } = await Deno.stat(path);
    if (!isFile || size > MAX_FILE_BYTES) throw new Error(`${path} is not a file of UEFI variables`);
    return await Deno.readFile(path);
  },

  holdsTpm: (directory) => Promise.resolve(STATE_FILES.some((file) => existsSync(`${directory}/${file}`))),

  async fileSystem(sizeBytes, directory) {
    const path = await Deno.makeTempFile({ prefix: "pvc-tpm-" });
    try {
      // Nothing is left for the kernel to initialise, and every kernel that we run on knows these features.
      const layout = ["-t", "ext4", "-b", "1024", "-m", "0", "-N", "32", "-O", "^64bit,^resize_inode"];
      const extended = ["-E", "lazy_itable_init=0,lazy_journal_init=0", ...directory ? ["-d", directory] : []];
      await runProgram("mke2fs", ["-q", "-F", ...layout, ...extended, path, String(sizeBytes / 1024)]);
      return await Deno.readFile(path);
    } finally {
      await Deno.remove(path);
    }
  },

  retire: (path) => Deno.rename(path, `${path}.replaced-${Date.now()}`),
};
