/** A twin cluster of one node with the profiles "small" and "scripted", and a caller of each role. */

import assert from "node:assert/strict";
import { addEntry } from "../../../src/cluster/catalogue/entries.ts";
import type { ScriptFailure, ScriptRun } from "../../../src/host/script/sandbox.ts";
import { hasEnded, type Task } from "../../../src/model/records/task.ts";
import { decodeRecord } from "../../../src/store/collection.ts";
import { TASKS } from "../../../src/store/collections.ts";
import { temporaryDirectory } from "../backup/site.ts";
import { addNetwork } from "../image/image_rig.ts";
import { addProfile } from "../provisioner/provisioner_rig.ts";
import { type ApiRig, apiTest, domainXml, TOKEN, until } from "../roles/api/api_rig.ts";
import { newToken } from "./access_rig.ts";

type Request = [method: string, path: string, params?: Record<string, string>];

function callerOf(rig: ApiRig, token: string) {
  async function call(...[method, path, params]: Request) {
    const headers = { "X-Api-Key": token };
    return await rig.send(method, `${path}?${new URLSearchParams(params)}`, { headers });
  }
  /** Resolves to the task of a request that must be accepted, once it has ended. */
  async function ended(...request: Request) {
    const { status, body } = await call(...request);
    assert.equal(status, 202, JSON.stringify(body));
    return await untilEnded(rig, body.task_id);
  }
  return {
    token,
    call,
    ended,
    async does(...request: Request): Promise<void> {
      const { status, body } = await call(...request);
      assert.ok(status < 300, `${request[1]}: ${JSON.stringify(body)}`);
      const task = body.task_id && await untilEnded(rig, body.task_id);
      if (task) assert.equal(task.state, "succeeded", task.status);
    },
    async mayNot(...request: Request): Promise<string> {
      const { status, body } = await call(...request);
      assert.deepEqual([status, body.code], [403, "forbidden"], JSON.stringify([request, body]));
      return body.message;
    },
  };
}

export async function untilEnded({ cluster: { store } }: ApiRig, id: string): Promise<Task> {
  await until(`task ${id} ends`, () => !!store.get(TASKS, id) && hasEnded(store.get(TASKS, id)!));
  return store.get(TASKS, id)!;
}

/** Stores a task with just the fields that release 1.1 wrote. */
export async function putEarlierTask({ cluster: { store } }: ApiRig, fields: Record<string, unknown>): Promise<string> {
  const value = {
    id: crypto.randomUUID().slice(0, 8),
    secrets: {},
    node: null,
    requestedBy: "tests",
    state: "pending",
    claim: null,
    attempts: 0,
    cancelRequested: false,
    current: 0,
    total: 1,
    status: "Waiting for a worker",
    log: [],
    createdAtMs: 0,
    startedAtMs: null,
    endedAtMs: null,
    ...fields,
  };
  const task = decodeRecord(TASKS, value.id, JSON.stringify({ format: 1, value }));
  await store.transact((transaction) => transaction.put(TASKS, task.id, task));
  return task.id;
}

export const xmlWith = (name: string, devices = "", more = ""): string =>
  domainXml(name, { more }).replace("</devices>", `${devices}</devices>`);

export interface RightsRig extends Record<"viewer" | "operator" | "admin", ReturnType<typeof callerOf>> {
  rig: ApiRig;
  directory: string;
  /** What the script of the profile "scripted" does. */
  script: { run(run: ScriptRun): Promise<ScriptFailure> };
  addVm(name: string, devices?: string, more?: string): Promise<void>;
  /** What a VM is created from: the image "base", and the network 100 with DHCP, which spares it a seed disk. */
  addImage(): Promise<void>;
}

export function rightsTest(rule: string, body: (rig: RightsRig) => Promise<void>): void {
  const script: RightsRig["script"] = { run: async ({ answer }) => void await answer({ call: "build" }) };
  apiTest(rule, async (rig) => {
    const { cluster, twins: { ceph: { storage } } } = rig;
    using directory = temporaryDirectory();
    await addProfile(cluster, storage);
    await cluster.catalogue.change(async (change) => {
      await addEntry(change, "script", { name: "install", text: "def install(**kwargs): pass" });
      await addEntry(change, "userdata", { name: "keys", text: "#cloud-config\npassword: sesame\n" });
      await addEntry(change, "profile", {
        name: "scripted",
        type: "provisioner",
        systemTemplate: "small",
        networkTemplate: null,
        storageTemplate: "small",
        userdata: null,
        script: "install",
        ova: null,
        arguments: [],
      });
    });
    await body({
      rig,
      script,
      directory: directory.path,
      viewer: callerOf(rig, await newToken(rig, "viewer")),
      operator: callerOf(rig, await newToken(rig, "operator")),
      admin: callerOf(rig, TOKEN),
      async addVm(name, devices, more) {
        storage.add(`vms/${name}_vda`, 4096);
        await rig.ok("POST", "/vm", { xml: xmlWith(name, devices, more) });
      },
      async addImage() {
        storage.add("vms/image_base", 4096);
        await cluster.ceph.snapshots.create("vms", "image_base", "pvc-image");
        await addNetwork({ rig }, 100);
      },
    });
  }, { nodes: 1, adapters: () => ({ runInSandbox: (run) => script.run(run) }) });
}
