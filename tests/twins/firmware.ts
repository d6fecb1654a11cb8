/** A host's firmware files, and the TPM volumes that are mounted on it. A TPM's whole state is one number. */

import { Buffer } from "node:buffer";
import { type FirmwareFiles, tpmDirectoryOf } from "../../src/host/firmware/firmware_files.ts";
import type { TpmMounts } from "../../src/host/firmware/tpm_mounts.ts";
import type { CephTwin } from "./ceph/ceph.ts";
import type { CephGuest } from "./ceph/clients.ts";
import type { Host, Process } from "./world.ts";

const STATE_OFFSET = 4096;
const MOUNT_PATIENCE_MS = 30_000;

/** A file of UEFI variables that can be told by its `mark`. */
export function variablesFile(mark: string, { hasKeys = false } = {}): Buffer {
  const file = Buffer.alloc(8192);
  file.write("_FVH", 40);
  file.write(mark, 100);
  if (hasKeys) file.write("KEK\0", 1000, "utf16le");
  return file;
}

function stateBlock(state: number): Buffer {
  const block = Buffer.alloc(4096);
  block.writeUInt32LE(state);
  return block;
}

export const tpmStateIn = (ceph: CephTwin, volume: string): number =>
  ceph.storage.find(volume)?.content.read(STATE_OFFSET, 4).readUInt32LE() ?? 0;

/** Ceph sees an rbd-fuse as it sees a QEMU. */
interface Mount extends CephGuest {
  isGone: boolean;
}

export class FirmwareTwin {
  readonly files = new Map<string, Uint8Array>();
  /** The TPMs on the host's own disk, by their directories. */
  readonly localTpms = new Map<string, number>();
  readonly mounts = new Map<string, Mount>();
  refusesMount: string | undefined;
  readonly #volumes = new Map<string, string>();

  constructor(readonly host: Host, readonly ceph: CephTwin) {
    host.onPowerOff.push(() => {
      for (const mount of this.mounts.values()) ceph.guests.abandon(Object.assign(mount, { isGone: true }));
      this.mounts.clear();
      this.#volumes.clear();
    });
  }

  /** What swtpm would find here. Zero stands for no TPM. */
  readTpm(uuid: string): number {
    const volume = this.mounts.get(uuid)?.volumes[0];
    return volume ? tpmStateIn(this.ceph, volume) : this.localTpms.get(tpmDirectoryOf(uuid)) ?? 0;
  }

  /** False unless it is in Ceph now. */
  writeTpm(uuid: string, state: number): boolean {
    const mount = this.mounts.get(uuid);
    return !!mount && this.ceph.guests.write(mount, mount.volumes[0]!, STATE_OFFSET, stateBlock(state));
  }

  connectFiles(): FirmwareFiles {
    const template = (path: string) =>
      path.startsWith("/usr/share/OVMF/") ? variablesFile("template", { hasKeys: path.includes(".ms.") }) : null;
    return {
      read: (path) => Promise.resolve(this.files.get(path) ?? template(path)),
      holdsTpm: (directory) => Promise.resolve(this.readTpm(directory.split("/").at(-1)!) > 0),
      fileSystem: (_, directory = "") =>
        Promise.resolve(
          Buffer.concat([Buffer.alloc(STATE_OFFSET, 0xef), stateBlock(this.localTpms.get(directory) ?? 0)]),
        ),
      retire: (path) => Promise.resolve(void (this.files.delete(path) || this.localTpms.delete(path))),
    };
  }

  connectMounts(process: Process): TpmMounts {
    const { ceph, host } = this;
    const later = <T>(delayMs: number, work: () => T) => process.call(delayMs, () => process.isAlive && work());
    return {
      volumes: this.#volumes,
      mount: async (uuid, volume) => {
        await later(0, () => (this.#unmount(uuid), this.#volumes.set(uuid, volume)));
        for (let waitedMs = 0; !await later(ceph.delayMs(), () => this.#tryMount(uuid, volume)); waitedMs += 1000) {
          if (waitedMs >= MOUNT_PATIENCE_MS || ceph.isBarred(host)) throw new Error("rbd-fuse cannot reach Ceph");
          await later(1000, () => {});
        }
      },
      unmount: async (uuid) => void await later(ceph.delayMs(), () => this.#unmount(uuid)),
    };
  }

  #tryMount(uuid: string, volume: string): boolean {
    const { ceph, host } = this;
    if (this.refusesMount) throw new Error(this.refusesMount);
    if (ceph.isBarred(host) || !ceph.answers(host, "osds")) return false;
    const mount = { host, volumes: [volume], isGone: false, brokenBy: undefined };
    this.mounts.set(uuid, mount);
    ceph.guests.open(mount, [volume]);
    ceph.guests.lock(mount, { isBooting: true });
    host.world.note(host.name, `mounts ${volume}`);
    return true;
  }

  #unmount(uuid: string): void {
    const mount = this.mounts.get(uuid);
    this.#volumes.delete(uuid);
    if (!mount) return;
    this.mounts.delete(uuid);
    this.ceph.guests.close(mount);
    mount.isGone = true;
    this.host.world.note(this.host.name, `unmounts ${mount.volumes[0]}`);
  }
}
