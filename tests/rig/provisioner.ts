/** Profiles for tests, jobs made from them, and a look at what those have left. */

import { processesIn } from "../../src/lab/cgroup.ts";
import { namesIn, readIfPresent } from "../../src/lab/files.ts";
import { POOL } from "../../src/lab/layout.ts";
import type { TaskReply } from "../../src/protocol/replies/task.ts";
import { api, apiOk } from "./api.ts";
import { exec, hostNames, LAB_NAME } from "./pvc.ts";
import { waitUntil } from "./time.ts";

export interface TestProfile {
  script?: string;
  /** Each as the API takes it, without the pool. */
  disks: Record<string, string | number | string[]>[];
  memoryMiB?: number;
}

const KINDS = ["profile", "script", "template/storage", "template/network", "template/system"];

async function vmsNamed(prefix: string): Promise<string[]> {
  const { status, body } = await api<{ name: string }[]>("GET", "/vm", { limit: `^${prefix}` });
  return status === 404 ? [] : body.map(({ name }) => name);
}

/** The profile, its script and its templates all have this name, and so must the start of its VMs' names. */
export async function addProfile(name: string, profile: TestProfile): Promise<AsyncDisposable> {
  const { script, disks, memoryMiB = 128 } = profile;
  const remove = async (): Promise<void> => {
    await waitUntil("the catalogue", () => apiOk("GET", "/provisioner/script"), { timeoutMs: 180_000 });
    const { active } = await apiOk<{ active: Record<string, { id: string; kwargs: object }[]> }>("GET", "/tasks");
    for (const { id } of Object.values(active).flat().filter(({ kwargs }) => Object.values(kwargs).includes(name))) {
      await api("DELETE", `/tasks/${id}`);
      await untilJobEnds(id);
    }
    await Promise.all((await vmsNamed(name)).map((vm) => apiOk("DELETE", `/vm/${vm}`, { delete_disks: true })));
    for (const kind of KINDS) await api("DELETE", `/provisioner/${kind}/${name}`);
  };
  await remove();
  const add = (path: string, params: Parameters<typeof api>[2]) => apiOk("POST", `/provisioner/${path}`, params);
  await add("template/system", { name, vcpus: 1, vram: memoryMiB, serial: true, vnc: false });
  await add("template/network", { name });
  await add(`template/network/${name}/net`, { vni: "upstream" });
  await add("template/storage", { name });
  for (const disk of disks) await add(`template/storage/${name}/disk`, { pool: POOL, ...disk });
  if (script) await add("script", { name, data: script });
  await add("profile", {
    ...{ name, profile_type: "provisioner", system_template: name, network_template: name, storage_template: name },
    ...{ script: script ? name : "empty", arg: "colour=red" },
  });
  return { [Symbol.asyncDispose]: remove };
}

export async function startJob(name: string, profile: string, more: Parameters<typeof api>[2] = {}): Promise<string> {
  return (await apiOk<{ task_id: string }>("POST", "/provisioner/create", { name, profile, ...more })).task_id;
}

export const job = (id: string): Promise<TaskReply> => apiOk("GET", `/tasks/${id}`, { log: true }, { timeoutMs: 5000 });

/** Resolves to the job once it has ended, or has printed `line`. */
export async function untilJobEnds(id: string, { line = "", timeoutMs = 240_000 } = {}): Promise<TaskReply> {
  return await waitUntil(`job ${id} to ${line ? `print "${line}"` : "end"}`, async () => {
    const reply = await job(id);
    return (reply.log?.includes(line) || ["SUCCESS", "FAILURE"].includes(reply.state)) && reply;
  }, { timeoutMs }) as TaskReply;
}

/** The loop devices and the processes that have `prefix` in their names, as this machine's kernel sees them. */
export function hostTraces(prefix: string): string[] {
  const files = [
    ...namesIn("/sys/block").map((device) => `/sys/block/${device}/loop/backing_file`),
    ...hostNames().flatMap((host) => processesIn(`${LAB_NAME}/${host}`)).map((pid) => `/proc/${pid}/cmdline`),
  ];
  return files.map((file) => readIfPresent(file)?.replaceAll("\0", " ") ?? "").filter((text) => text.includes(prefix));
}

/** Also VMs and volumes, scratch volumes included. */
export async function traces(prefix: string): Promise<string[]> {
  const onHosts = hostTraces(prefix);
  const volumes = (await exec("hv1", ["rbd", "ls", POOL])).split("\n").filter((name) => name.includes(prefix));
  return [...onHosts, ...await vmsNamed(prefix), ...volumes];
}

/** A file in the ext4 filesystem that starts `offset` bytes into a small volume, read with none of our code. */
export function fileOnVolume(volume: string, path: string, offset = 0): Promise<string> {
  const script = 'file=$(mktemp -u -p /var/tmp); trap "rm $file" EXIT; rbd export --no-progress "$1" $file && ' +
    'e2fsck -fn "$file?offset=$3" >&2 && debugfs -R "cat $2" "$file?offset=$3"';
  return exec("hv1", ["sh", "-c", script, "sh", `${POOL}/${volume}`, path, String(offset)], { timeoutMs: 180_000 });
}
