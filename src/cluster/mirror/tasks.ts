/** The tasks behind `vm snapshot send`, `vm mirror create` and `vm mirror promote`. */

import { z } from "zod";
import { type Claim, exclusive } from "../../model/records/claim.ts";
import { stateWord, type Vm } from "../../model/records/vm.ts";
import { messageOf, Refusal } from "../../model/refusal.ts";
import type { Reader } from "../../store/transaction.ts";
import { releaseClaims } from "../claim/claims.ts";
import { snapshotClaims, vmClaims } from "../claim/resources.ts";
import { keep, ofType, putInLedger } from "../ledger/ledger.ts";
import { datedName, takeSnapshot } from "../snapshot/create.ts";
import { findVmSnapshot } from "../snapshot/records.ts";
import { checkAllInCeph } from "../snapshot/vm_detail.ts";
import { taskKind, type TaskRun } from "../task/task_kind.ts";
import { causedByTask } from "../vm/cause.ts";
import { cannot, findVm } from "../vm/find.ts";
import { untilOff } from "../vm/outcome.ts";
import { requestOff } from "../vm/power.ts";
import { removeVm } from "../vm/remove.ts";
import { connect, type Destination, mirrorAt } from "./destination.ts";
import { hasArrived, sendSnapshot, sharedSnapshots, updateMirror } from "./send.ts";

const START_SILENCE_MS = 900_000;

/** The key and the CA are in the task's secrets, as `api_key` and `ca`. */
const mirrorParams = z.object({
  domain: z.string(),
  destination_api_uri: z.string(),
  destination_api_verify_ssl: z.boolean(),
  destination_storage_pool: z.string().optional(),
});

function claimsToSend(reader: Reader, { domain }: { domain: string }): Claim[] {
  const vm = findVm(reader, domain);
  return [...snapshotClaims(reader, vm, "shared"), exclusive("mirrors", vm.uuid)];
}

async function begin(task: TaskRun, params: z.infer<typeof mirrorParams>) {
  const { api_key: apiKey = "", ca: caPem } = task.secrets;
  const vm = findVm(task.cluster.store, params.domain);
  const endpoint = { url: params.destination_api_uri, verifiesTls: params.destination_api_verify_ssl, apiKey, caPem };
  const to = await connect(task, endpoint, params.destination_storage_pool);
  return { vm, to, there: await mirrorAt(to, vm) };
}

/** Takes a snapshot, and brings the mirror up to it. Resolves to what was sent. */
async function mirrorNow(task: TaskRun, vm: Vm, to: Destination): Promise<string> {
  checkAllInCeph(vm, vm.xml, "mirror");
  const there = await mirrorAt(to, vm);
  const isTaken = (date: string) => Promise.resolve(!!there?.snapshots.some(({ name }) => name === `mr${date}`));
  const snapshot = await takeSnapshot(task, vm, await datedName(task, vm, "mr", isTaken));
  const how = await updateMirror(task, to, vm, snapshot, there);
  await keep(task, ofType("vm-snapshot"));
  return `snapshot "${snapshot.name}", ${how}`;
}

export const sendSnapshotTask = taskKind({
  name: "vm.send_snapshot",
  params: mirrorParams.extend({ snapshot_name: z.string(), incremental_parent: z.string().optional() }),
  lane: "bulk",
  resumes: true,
  claims: claimsToSend,
  async run(task, params) {
    const { snapshot_name: name, incremental_parent: parent } = params;
    const { vm, to, there } = await begin(task, params);
    const snapshot = findVmSnapshot(task.cluster.store, vm, name);
    const base = parent ? findVmSnapshot(task.cluster.store, vm, parent) : undefined;
    const shared = sharedSnapshots(task, vm, there);
    if (shared.includes(snapshot) && await hasArrived(to, snapshot)) {
      return `${to.url} has snapshot "${name}" of VM "${vm.name}" already.`;
    }
    if (base && base.createdAtMs >= snapshot.createdAtMs) {
      throw cannot("send", vm, `the snapshot "${base.name}" is not older than "${name}". Give an earlier parent`);
    }
    if (base && !(shared.includes(base) && await hasArrived(to, base))) {
      throw cannot(
        "send",
        vm,
        `${to.url} does not have the snapshot "${base.name}". Send that first, or give no parent`,
      );
    }
    await sendSnapshot(task, to, vm, snapshot, base);
    return `Sent snapshot "${name}" of VM "${vm.name}" to ${to.url}.`;
  },
});

export const createMirrorTask = taskKind({
  name: "vm.create_mirror",
  params: mirrorParams,
  lane: "bulk",
  claims: claimsToSend,
  async run(task, params) {
    const { vm, to } = await begin(task, params);
    return `Mirrored VM "${vm.name}" to ${to.url}: ${await mirrorNow(task, vm, to)}.`;
  },
});

/** Shuts the VM down into the state `mirror`, which nothing leaves by itself. */
async function demote(task: TaskRun, { uuid }: Vm): Promise<Vm> {
  const { cluster } = task;
  task.progress(0, 1, "Shutting the VM down");
  const asked = await cluster.store.allocate((transaction) => {
    const vm = findVm(transaction, uuid);
    putInLedger(transaction, task, { type: "demotion", key: "demotion", vmUuid: uuid, wanted: vm.wanted });
    return requestOff(transaction, { ...vm, isMirror: true }, "stop", true, causedByTask(task));
  });
  return await untilOff(cluster, asked, task.signal);
}

/**
 * The VM is started here again only while the other cluster has surely not been told to start it. After that, any
 * doubt leaves it off here.
 */
export const promoteMirrorTask = taskKind({
  name: "vm.promote_mirror",
  params: mirrorParams.extend({ remove_on_source: z.boolean() }),
  claims: (
    reader,
    params,
  ) => [...claimsToSend(reader, params), ...vmClaims(reader, findVm(reader, params.domain), "exclusive")],
  async run(task, params) {
    const { cluster, cluster: { store } } = task;
    const { vm: found, to, there } = await begin(task, params);
    if (found.isMirror || found.unfinished) {
      const advice = "If it runs in no cluster, start the copy that you want by force";
      throw cannot("promote", found, `it is in the state ${stateWord(found)} here. ${advice}`);
    }
    checkAllInCeph(found, found.xml, "promote");
    // The bulk goes while the VM still runs, which also proves that the destination takes it.
    if (found.wanted === "start" && sharedSnapshots(task, found, there).length === 0) await mirrorNow(task, found, to);
    const vm = await demote(task, findVm(store, found.uuid));
    const sent = await mirrorNow(task, vm, to);
    task.signal.throwIfAborted();
    await keep(task, ofType("demotion"));
    task.progress(0, 1, `Starting the VM at ${to.url}`);
    const start = { vm: vm.name, state: "start", force: true, wait: true } as const;
    await to.api.call("vm.state.set", start, { silenceMs: START_SILENCE_MS }).catch(
      (error) => {
        throw new Refusal(
          "failed",
          `VM "${vm.name}" has arrived, but may not have started: ${
            messageOf(error)
          } It stays off here, as a mirror. ` +
            "Look at it there, and start whichever copy you choose by force.",
        );
      },
    );
    const promoted = `VM "${vm.name}" runs at ${to.url} now (${sent})`;
    if (!params.remove_on_source) return `${promoted}. Here it is a mirror.`;
    const { requestedBy } = await store.transact((transaction) => {
      releaseClaims(transaction, task);
      return task.record(transaction);
    });
    await removeVm(cluster, vm.uuid, { deleteVolumes: true, requestedBy }).catch((error) => {
      throw new Refusal("failed", `${promoted}, but is not removed here: ${messageOf(error)}`);
    });
    return `${promoted}, and is removed here.`;
  },
});
