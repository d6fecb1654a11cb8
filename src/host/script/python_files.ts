/** The Python that runs provisioning scripts, and the modules that they import. All of it travels in the executable. */

import { mkdir, rename, writeFile } from "node:fs/promises";
import { dirname } from "node:path";
import type { Config } from "../../model/config/config.ts";
import { cephAccess, programEnvironment } from "../ceph/rados_ceph.ts";
import channel from "./python/channel.py" with { type: "text" };
import ceph from "./python/daemon_lib/ceph.py" with { type: "text" };
import common from "./python/daemon_lib/common.py" with { type: "text" };
import libvirtSchema from "./python/daemon_lib/libvirt_schema.py" with { type: "text" };
import vmbuilder from "./python/daemon_lib/vmbuilder.py" with { type: "text" };
import devices from "./python/devices.py" with { type: "text" };
import disks from "./python/disks.py" with { type: "text" };
import mapVolume from "./python/map_volume.py" with { type: "text" };
import linux from "./python/linux.py" with { type: "text" };
import daemon from "./python/pvcworkerd/Daemon.py" with { type: "text" };
import sandbox from "./python/sandbox.py" with { type: "text" };
import steps from "./python/steps.py" with { type: "text" };

const FILES: Record<string, string> = {
  "channel.py": channel,
  "devices.py": devices,
  "disks.py": disks,
  "map_volume.py": mapVolume,
  "linux.py": linux,
  "sandbox.py": sandbox,
  "steps.py": steps,
  // Without these, packages of the same names that PVC has left on the host would come first.
  "daemon_lib/__init__.py": "",
  "pvcworkerd/__init__.py": "",
  "pvcapid/__init__.py": "",
  "daemon_lib/ceph.py": ceph,
  "daemon_lib/common.py": common,
  "daemon_lib/libvirt_schema.py": libvirtSchema,
  "daemon_lib/vmbuilder.py": vmbuilder,
  "pvcworkerd/Daemon.py": daemon,
  // Where scripts found them while PVC's API ran the jobs.
  "pvcapid/Daemon.py": daemon,
  "pvcapid/vmbuilder.py": "from daemon_lib.vmbuilder import *\n",
};

export const pythonDirectory = (config: Config): string => `${config.path.dynamic_directory}/provisioner`;

/** Each file is replaced at once, since another job may be reading it. */
async function unpack(directory: string): Promise<void> {
  await mkdir(`${directory}/mount`, { recursive: true });
  await Promise.all(
    Object.entries(FILES).map(async ([name, text]) => {
      const [path, draft] = [`${directory}/${name}`, `${directory}/${crypto.randomUUID()}`];
      await mkdir(dirname(path), { recursive: true });
      await writeFile(draft, text);
      await rename(draft, path);
    }),
  );
}

const NAMESPACES = ["--mount", "--uts", "--pid", "--fork", "--mount-proc"];

/** Starts one of these programs with pipes, as the first process of new namespaces. It ends when its input does. */
export async function spawnPython(
  config: Config,
  program: "sandbox.py" | "map_volume.py",
  args: readonly string[],
): Promise<Deno.ChildProcess> {
  const directory = pythonDirectory(config);
  await unpack(directory);
  const access = cephAccess(config);
  const env = programEnvironment(access);
  return new Deno.Command("unshare", {
    args: [...NAMESPACES, "python3", "-BEsu", "-Xutf8", `${directory}/${program}`, ...args],
    env: { ...env, CEPH_ARGS: `${env.CEPH_ARGS} --id=${access.user}` },
    stdin: "piped",
    stdout: "piped",
    stderr: "piped",
  }).spawn();
}
