/** What the tests of claims share: uploads, tasks that are not waited for, and a gate that stops Ceph's calls. */

import assert from "node:assert/strict";
import { hastyClock, openSite, type Site, temporaryDirectory } from "../backup/site.ts";
import { until } from "../roles/api/api_rig.ts";

export function siteTest(rule: string, body: (site: Site, path: string) => Promise<void>, options = {}): void {
  Deno.test({ name: rule, sanitizeOps: false, sanitizeResources: false }, async () => {
    using directory = temporaryDirectory();
    await using site = await openSite({ clock: hastyClock(), ...options });
    await body(site, directory.path);
  });
}

export async function send(site: Site, method: string, path: string, params = {}, body?: BodyInit) {
  const url = `http://localhost/api/v1${path}?${new URLSearchParams(params)}`;
  const response = await site.api.fetch(new Request(url, { method, body }));
  return { httpStatus: response.status, ...await response.json() };
}

export function upload(site: Site, volume: string, data: Uint8Array) {
  const form = new FormData();
  form.append("file", new Blob([data]));
  return send(site, "POST", `/storage/ceph/volume/${volume}/upload`, { image_format: "raw" }, form);
}

export async function submit(site: Site, method: string, path: string, params = {}): Promise<string> {
  const reply = await send(site, method, path, params);
  assert.equal(reply.httpStatus, 202, reply.message);
  return reply.task_id;
}

export const taskOf = (site: Site, id: string) => send(site, "GET", `/tasks/${id}`);

export async function untilEnded(site: Site, id: string) {
  await until(`task ${id} ends`, async () => /SUCCESS|FAILURE/.test((await taskOf(site, id)).state));
  return await taskOf(site, id);
}

export async function openTasks(site: Site) {
  const { active, reserved } = await send(site, "GET", "/tasks");
  return [...Object.values(active), ...Object.values(reserved)].flat();
}

/** Keeps each caller of `pass` waiting until `open`. */
export function gate() {
  const { promise, resolve } = Promise.withResolvers<void>();
  let waiting = 0;
  return {
    pass: () => (waiting++, promise),
    open: resolve,
    reached: () => until("a call is at the gate", () => waiting > 0),
  };
}
