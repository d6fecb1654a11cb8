/**
 * Mounts a TPM's volume through rbd-fuse and a loop device. Unlike the kernel's own client, rbd-fuse can be ended while
 * Ceph is away. Each runs in a transient unit, so that it outlasts the daemon.
 */

import { existsSync, mkdirSync, readdirSync, readFileSync, rmSync, statSync, writeFileSync } from "node:fs";
import type { Config } from "../../model/config/config.ts";
import { poolAndName } from "../../model/storage/names.ts";
import { cephAccess, programEnvironment } from "../ceph/rados_ceph.ts";
import { sleep, systemClock } from "../clock.ts";
import { runProgram, tryProgram } from "../program.ts";
import { localFirmwareFiles, tpmDirectoryOf } from "./firmware_files.ts";
import type { TpmMounts } from "./tpm_mounts.ts";

const MOUNT_TIMEOUT_MS = 30_000;
const UNMOUNT_PATIENCE_MS = 3000;
const RETRY_MS = 50;
/** libvirt wants a directory of one of these names. */
const GUARDS = ["tpm2", "tpm1.2"];

const unitOf = (uuid: string): string => `pvc-tpm-${uuid}.service`;

/** A look at the path itself could wait for Ceph. */
const isMounted = (path: string): boolean => readFileSync("/proc/self/mountinfo", "utf8").includes(` ${path} `);

/** swtpm keeps it busy for a moment after its QEMU has gone. */
async function unmountInTime(path: string): Promise<boolean> {
  const signal = AbortSignal.timeout(UNMOUNT_PATIENCE_MS);
  while (isMounted(path) && !signal.aborted) {
    const result = await tryProgram("umount", ["--no-canonicalize", path], { signal }).catch(() => undefined);
    if (result?.code !== 0) await sleep(systemClock, RETRY_MS);
  }
  return !isMounted(path) && !signal.aborted;
}

/** Files under the mount, in the way of the directories that libvirt would otherwise make for a blank TPM. */
async function placeGuards(directory: string): Promise<void> {
  if (await localFirmwareFiles.holdsTpm(directory)) await localFirmwareFiles.retire(directory);
  rmSync(directory, { recursive: true, force: true });
  mkdirSync(directory, { recursive: true, mode: 0o711 });
  for (const name of GUARDS) writeFileSync(`${directory}/${name}`, "", { flush: true });
}

function removeGuards(directory: string): void {
  const isGuard = (name: string): boolean => !!statSync(`${directory}/${name}`, { throwIfNoEntry: false })?.isFile();
  if (GUARDS.every(isGuard)) rmSync(directory, { recursive: true });
}

export function linuxTpmMounts(config: Config): TpmMounts {
  const root = `${config.path.dynamic_directory}/tpm`;
  const noteOf = (uuid: string): string => `${root}/${uuid}.volume`;
  mkdirSync(root, { recursive: true, mode: 0o700 });
  const uuids = readdirSync(root).flatMap((name) => /^(.+)\.volume$/.exec(name)?.[1] ?? []);
  const volumes = new Map(uuids.map((uuid) => [uuid, readFileSync(noteOf(uuid), "utf8")]));

  async function mount(uuid: string, volume: string): Promise<void> {
    const [[pool, name], served, directory] = [poolAndName(volume), `${root}/${uuid}`, tpmDirectoryOf(uuid)];
    await unmount(uuid);
    writeFileSync(noteOf(uuid), volume);
    volumes.set(uuid, volume);
    mkdirSync(served, { recursive: true });
    // A write waits for Ceph however long that takes, since one error would break the TPM until the next boot.
    const environment = programEnvironment(cephAccess(config), { timeoutSeconds: 0 });
    const unit = [
      ...[
        "--quiet",
        "--collect",
        "--service-type=forking",
        `--unit=${unitOf(uuid)}`,
        `--description=TPM of VM ${uuid}`,
      ],
      // At a shutdown, it stays until the node has been flushed.
      ...["--property=Before=pvcnoded.service", "--property=After=pvc-network.service ceph.target"],
      ...["--property=OOMScoreAdjust=-900", `--property=ExecStop=-/bin/umount ${directory}`],
      ...Object.entries(environment).map(([key, value]) => `--setenv=${key}=${value}`),
    ];
    // systemd reads "$" in a command as the start of a variable.
    const command = ["rbd-fuse", `--poolname=${pool}`, `--image=${name}`, served]
      .map((word) => word.replaceAll("$", () => "$$"));
    const options = { timeoutMs: MOUNT_TIMEOUT_MS };
    await Promise.all([runProgram("systemd-run", [...unit, "--", ...command], options), placeGuards(directory)]);
    const flags = "loop,sync,dirsync,noatime,nodev,nosuid,noexec";
    await runProgram("mount", ["-t", "ext4", "-o", flags, `${served}/${name}`, directory], options);
  }

  async function unmount(uuid: string): Promise<void> {
    if (!volumes.has(uuid)) return;
    const [served, directory] = [`${root}/${uuid}`, tpmDirectoryOf(uuid)];
    if (!await unmountInTime(directory) || !await unmountInTime(served)) {
      await tryProgram("systemctl", ["kill", "--signal=KILL", unitOf(uuid)]);
      for (const path of [directory, served].filter(isMounted)) {
        await tryProgram("umount", ["--no-canonicalize", "--lazy", path]);
      }
    }
    // An unmounted rbd-fuse closes its volume and ends.
    await tryProgram("systemctl", ["stop", unitOf(uuid)], { timeoutMs: UNMOUNT_PATIENCE_MS }).catch(async () => {
      await tryProgram("systemctl", ["kill", "--signal=KILL", unitOf(uuid)]);
      await tryProgram("systemctl", ["stop", unitOf(uuid)]);
    });
    if ([directory, served].some(isMounted)) throw new Error(`Cannot unmount ${directory}`);
    removeGuards(directory);
    if (existsSync(served)) Deno.removeSync(served);
    rmSync(noteOf(uuid), { force: true });
    volumes.delete(uuid);
  }

  return { volumes, mount, unmount };
}
