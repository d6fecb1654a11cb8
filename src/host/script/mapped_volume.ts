/** Volumes as block devices on this host: through kernel RBD, or else through rbd-fuse and a loop device. */

import { existsSync, readdirSync } from "node:fs";
import { readFile } from "node:fs/promises";
import type { Config } from "../../model/config/config.ts";
import { Refusal } from "../../model/refusal.ts";
import { runProgram } from "../program.ts";
import { linesOf } from "./lines.ts";
import { pythonDirectory, spawnPython } from "./python_files.ts";

const KERNEL_DEVICES = "/sys/bus/rbd/devices";

export interface MappedVolume {
  /** Such as `rbd0` or `loop3`. */
  device: string;
  /** Resolves once every write is in Ceph and the volume is closed. It is also unmapped when this process dies. */
  unmap(): Promise<void>;
}

export async function mapVolume(
  config: Config,
  { pool, name }: { pool: string; name: string },
  { readOnly }: { readOnly: boolean },
): Promise<MappedVolume> {
  const args = [pool, name, readOnly ? "ro" : "rw", `${pythonDirectory(config)}/mount`];
  const mapper = await spawnPython(config, "map_volume.py", args);
  const errors = new Response(mapper.stderr).text();
  const end = async (action: string): Promise<void> => {
    await mapper.stdin.close().catch(() => {});
    const [{ success }, problem] = await Promise.all([mapper.status, errors]);
    if (!success) throw new Refusal("failed", `Cannot ${action} volume "${pool}/${name}": ${problem.trim()}`);
  };
  for await (const device of linesOf(mapper.stdout, 100)) return { device, unmap: () => end("unmap") };
  await end("map");
  throw new Refusal("failed", `Cannot map volume "${pool}/${name}": it got no device.`);
}

/** The kernel keeps a mapping whose process was killed. `id` is Ceph's, so a namesake is left alone. */
export async function unmapLeftovers(volumes: readonly { pool: string; id: string | null }[]): Promise<void> {
  for (const number of existsSync(KERNEL_DEVICES) ? readdirSync(KERNEL_DEVICES) : []) {
    const read = (file: string): Promise<string> =>
      readFile(`${KERNEL_DEVICES}/${number}/${file}`, "utf8").then((text) => text.trim(), () => "");
    const [pool, id] = await Promise.all([read("pool"), read("image_id")]);
    if (!volumes.some((volume) => volume.pool === pool && volume.id === id)) continue;
    await runProgram("rbd", ["device", "unmap", "--options=noudev,force", `/dev/rbd${number}`]);
  }
}
