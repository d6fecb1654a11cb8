/** A client that fires random operations at one VM and its volumes, and checks each copy that it makes. */

import assert from "node:assert/strict";
import { Buffer } from "node:buffer";
import { MIB, sha256 } from "../../cluster/storage_rig.ts";
import { script } from "../../rig/backup.ts";
import { api, waitUntil } from "../../rig/mod.ts";
import { connection } from "../../rig/pvc.ts";
import type { Chance } from "../../twins/chance.ts";

export const VM = "storm";
export const VOLUMES = ["storm_a", "storm_b"];
export const VOLUME_BYTES = 12 * MIB;

/** An upload fills a volume with one of these bytes, and the guest never writes to it. So any mix is torn. */
const FILLS = [1, 2, 3, 4, 5, 6, 7, 8];
const WHOLE = FILLS.map((byte) => sha256(Buffer.alloc(VOLUME_BYTES, byte)));

export async function upload(volume: string, byte: number): Promise<boolean> {
  const { PVC_URL, PVC_API_KEY } = connection();
  const body = new FormData();
  body.append("file", new Blob([Buffer.alloc(VOLUME_BYTES, byte)]));
  const url = `${PVC_URL}/storage/ceph/volume/vms/${volume}/upload?image_format=raw`;
  const response = await fetch(url, { method: "POST", body, headers: { "X-Api-Key": PVC_API_KEY } });
  await response.arrayBuffer();
  return response.ok;
}

/** Resolves to whether it could be checked. One that is removed while it is read gives zeros, and proves nothing. */
export async function checkWhole(path: string): Promise<boolean> {
  const identity = 'rbd info --format=json "$1" | grep -o \'"id":"[^"]*"\'; rbd snap ls --format=json "${1%@*}" | ' +
    'grep -o "[0-9]*,\\"name\\":\\"${1#*@}\\"" || true';
  const output = await script(
    "hv2",
    `${identity}; echo; rbd export --no-progress "$1" - | sha256sum; echo; ${identity}`,
    path,
  )
    .catch(() => undefined);
  const [before, sum, after] = output?.split("\n\n").map((part) => part.trim()) ?? [];
  if (!sum || before !== after || (path.includes("@") && !before!.includes('"name"'))) return false;
  assert.ok(WHOLE.includes(sum.slice(0, 64)), `${path} is torn`);
  return true;
}

/** With Ceph's own tool. */
export async function checkBackup(host: string, directory: string): Promise<void> {
  for (const volume of VOLUMES) {
    const sum = await script(
      host,
      'rbd import --no-progress --export-format 2 "$1" "$2"; rbd export --no-progress "$2" - | sha256sum; ' +
        'rbd snap purge --no-progress "$2"; rbd rm --no-progress "$2"',
      `${directory}/pvcdisks/vms.${volume}.rbdimg`,
      `vms/check-${crypto.randomUUID()}`,
    );
    assert.ok(WHOLE.includes(sum.slice(0, 64)), `${directory} holds a torn ${volume}`);
  }
}

/** Resolves to the closing message if the request, and any task of it, succeeded. */
async function attempt(method: string, path: string, params = {}): Promise<string | undefined> {
  const { status, body } = await api(method, path, params).catch(() => ({ status: 0, body: {} }));
  assert.notEqual(status, 500, `${method} ${path}`);
  if (!body.task_id) return status === 200 ? body.message : undefined;
  const task = await waitUntil(`task ${body.task_id} (${method} ${path}) to end`, async () => {
    const { body: task } = await api("GET", `/tasks/${body.task_id}`);
    return /SUCCESS|FAILURE/.test(task.state) && task;
  }, { timeoutMs: 240_000, everyMs: 300 });
  return task.state === "SUCCESS" ? task.status : undefined;
}

export function operations(
  chance: Chance,
  backups: { host: string; path: string },
): Record<string, () => Promise<unknown>> {
  const volume = () => chance.pick(VOLUMES);
  const snapshot_name = () => chance.pick(["s1", "s2", "s3"]);
  const volumeSnapshot = () => `/storage/ceph/snapshot/vms/${volume()}/${chance.pick(["v1", "v2"])}`;
  const unique = () => `storm-${crypto.randomUUID().slice(0, 8)}`;
  return {
    upload: () => upload(volume(), chance.pick(FILLS)).catch(() => false),
    start: () => attempt("POST", `/vm/${VM}/state`, { state: "start", wait: true }),
    stop: () => attempt("POST", `/vm/${VM}/state`, { state: "stop", wait: true }),
    async snapshot() {
      const name = snapshot_name();
      if (!await attempt("POST", `/vm/${VM}/snapshot`, { snapshot_name: name })) return false;
      return await checkWhole(`vms/${volume()}@${name}`);
    },
    "snapshot removal": () => attempt("DELETE", `/vm/${VM}/snapshot`, { snapshot_name: snapshot_name() }),
    rollback: () => attempt("POST", `/vm/${VM}/snapshot/rollback`, { snapshot_name: snapshot_name() }),
    async "volume snapshot"() {
      const path = volumeSnapshot();
      return await attempt("POST", path) && await checkWhole(path.replace(/.*\/(vms\/\w+)\//, "$1@"));
    },
    "volume snapshot removal": () => attempt("DELETE", volumeSnapshot()),
    "volume rollback": () => attempt("POST", `${volumeSnapshot()}/rollback`),
    async "volume clone"() {
      const name = unique();
      if (!await attempt("POST", `/storage/ceph/volume/vms/${volume()}/clone`, { new_volume: name })) return false;
      assert.ok(await checkWhole(`vms/${name}`), `The clone ${name} cannot be read`);
      return await attempt("DELETE", `/storage/ceph/volume/vms/${name}`);
    },
    async "VM clone"() {
      const name = unique();
      if (!await attempt("POST", `/vm/${VM}/clone`, { new_name: name, start: false })) return false;
      assert.ok(await checkWhole(`vms/${name}_${chance.pick(["vdb", "vdc"])}`), `The clone ${name} cannot be read`);
      return await attempt("DELETE", `/vm/${name}`, { delete_disks: true });
    },
    async backup() {
      const message = await attempt("POST", `/vm/${VM}/backup`, { backup_path: backups.path, wait: false });
      if (!message) return false;
      const [backup_datestring] = /\d{14}/.exec(message)!;
      await checkBackup(backups.host, `${backups.path}/${VM}/${backup_datestring}`);
      return await attempt("DELETE", `/vm/${VM}/backup`, { backup_path: backups.path, backup_datestring, wait: false });
    },
    async cancellation() {
      const { body } = await api("GET", "/tasks").catch(() => ({ body: {} }));
      const open = [body.active, body.reserved].flatMap((queues) => Object.values(queues ?? {}).flat());
      return open.length > 0 && await attempt("DELETE", `/tasks/${chance.pick(open).id}`);
    },
  };
}
