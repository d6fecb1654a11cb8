/**
 * Begins to receive a snapshot from another cluster. Until its last volume has arrived, the snapshot is not shown and
 * the VM cannot be started. Whatever an interrupted send has left is cleared by the next.
 */

import { randomHex } from "../../host/random.ts";
import { createdAtMsIn, isSameInstant, type VmDetail, xmlIn } from "../../model/backup/vm_detail.ts";
import { ownVolumesIn } from "../../model/domain/disks.ts";
import { readDomain } from "../../model/domain/read.ts";
import { withVolumeRenamed } from "../../model/domain/volumes.ts";
import { exclusive } from "../../model/records/claim.ts";
import type { Reception, VmSnapshot } from "../../model/records/snapshot.ts";
import type { Vm } from "../../model/records/vm.ts";
import { Refusal } from "../../model/refusal.ts";
import { checkStorageName, poolAndName } from "../../model/storage/names.ts";
import { mayBeRunning } from "../../policy/vm_state.ts";
import { VM_SNAPSHOTS, VM_STATUS, VMS } from "../../store/collections.ts";
import type { Reader, Transaction } from "../../store/transaction.ts";
import { takeClaims } from "../claim/claims.ts";
import { volumeClaims } from "../claim/resources.ts";
import type { Cluster } from "../cluster.ts";
import {
  findVmSnapshot,
  putSnapshot,
  snapshotKey,
  snapshotRecordsOf,
  vmSnapshotsOfVolume,
} from "../snapshot/records.ts";
import { dropSnapshot, removeRbdSnapshots } from "../snapshot/remove.ts";
import { adoptVm, onOurCeph, settingsIn } from "../snapshot/vm_detail.ts";
import { rbdSnapshot, untilClosed } from "../snapshot/volumes.ts";
import { runInRequest } from "../task/request.ts";
import type { Attempt } from "../task/task_kind.ts";
import { checkTpmIsUnmounted, usersOfVolume } from "../vm/conflicts.ts";
import { fromXml } from "../vm/define.ts";
import { cannot, findVm, lookUpVm } from "../vm/find.ts";
import { withXml } from "../vm/modify.ts";

/** Enough for the removal of old snapshots that followed the last send. */
const CLAIM_PATIENCE_MS = 30_000;

export type Arriving = VmSnapshot & { reception: Reception };

/** One request of a sender's. Between two of them nothing is claimed, and the `receiving` snapshot guards the VM. */
export function receiving<T>(
  cluster: Cluster,
  { vm, volumes, requestedBy }: { vm: string; volumes: readonly string[]; requestedBy: string },
  work: (task: Attempt) => Promise<T>,
): Promise<T> {
  return runInRequest(cluster, {
    name: "vm.receive_snapshot",
    params: { domain: vm },
    requestedBy,
    action: `receive VM "${vm}"`,
    patienceMs: CLAIM_PATIENCE_MS,
    claims(reader) {
      const present = lookUpVm(reader, vm);
      // A VM that is no mirror may be running, and is not to be claimed.
      if (present?.isMirror === false) return [];
      const own = present ? [exclusive("vm", present.uuid)] : [];
      return [
        exclusive("name", present?.name ?? vm),
        ...own,
        ...volumes.flatMap((one) => volumeClaims(one, "exclusive")),
      ];
    },
  }, work);
}

export function checkIsMirror(reader: Reader, vm: Vm): void {
  const isOff = !mayBeRunning(reader.get(VM_STATUS, vm.uuid));
  if (vm.isMirror && vm.unfinished !== "delete" && isOff) return checkTpmIsUnmounted(vm, "receive");
  throw cannot("receive", vm, "it is not a mirror here, or is still running. Remove it to replace it");
}

/** Only a volume that is new, or is this mirror's alone, may be written to. */
export async function checkMayWrite({ store, ceph }: Cluster, vm: Pick<Vm, "uuid" | "name">, volume: string) {
  const [pool, name] = poolAndName(volume);
  checkStorageName(name, "volume");
  const owners = [
    ...usersOfVolume(store, volume).map(({ uuid }) => uuid),
    ...vmSnapshotsOfVolume(store, volume).map(({ vmUuid }) => vmUuid),
  ];
  if (owners.length > 0 ? owners.every((uuid) => uuid === vm.uuid) : !await ceph.volumes.info(pool, name)) return;
  throw cannot(
    "receive",
    vm,
    `this cluster has a volume ${volume} that is not its own. Rename that, or use another pool`,
  );
}

/** Notes how far a volume is. With the last one done, the snapshot is whole, and the VM gets its XML. */
export function putProgress(cluster: Cluster, transaction: Transaction, snapshot: Arriving): void {
  if (!Object.values(snapshot.reception.volumes).every((progress) => progress === "done")) {
    return putSnapshot(transaction, snapshot);
  }
  // Every volume has been written anew, so whatever a failed rollback left is gone.
  const vm = { ...findVm(transaction, snapshot.vmUuid), unfinished: null };
  transaction.put(VMS, vm.uuid, withXml(cluster, transaction, vm, snapshot.xml));
  putSnapshot(transaction, { ...snapshot, state: "ready", reception: null });
}

/** The snapshot, as long as no other send or rollback has taken its place. */
export function stillArriving(reader: Reader, { vmUuid, name, reception }: Arriving): Arriving {
  const present = reader.get(VM_SNAPSHOTS, snapshotKey(vmUuid, name));
  if (present?.reception?.token === reception.token) return { ...present, reception: present.reception };
  throw new Refusal("invalid", `The snapshot "${name}" is no longer being received. Send it again.`);
}

/** Changes are right only on top of the snapshot that they were taken against. */
async function returnToBase(cluster: Cluster, volume: string, base: string): Promise<boolean> {
  const { ceph } = cluster;
  const snapshot = await rbdSnapshot(cluster, volume, base);
  if (!snapshot) return false;
  await untilClosed(cluster, volume);
  {
    await using opened = await ceph.volumes.open(...poolAndName(volume), { readOnly: true });
    const isSame = opened.sizeBytes === snapshot.sizeBytes &&
      (await opened.changes(base)[Symbol.asyncIterator]().next()).done;
    if (isSame) return true;
  }
  await ceph.snapshots.rollback(...poolAndName(volume), base);
  return true;
}

function snapshotIn(cluster: Cluster, detail: VmDetail, name: string, base: string | null): Arriving {
  const entry = detail.snapshots.find((snapshot) => snapshot.name === checkStorageName(name, "snapshot"));
  if (!entry) throw cannot("receive", detail, `its description has no snapshot "${name}"`);
  const theirs = xmlIn(detail, name);
  if (theirs === undefined) {
    throw cannot("receive", detail, `the XML of snapshot "${name}" cannot be worked out. Send a new snapshot`);
  }
  let { xml, uuid: vmUuid, name: vmName } = fromXml(cluster.random, onOurCeph(cluster, theirs));
  const isSent = (volume: string): boolean => entry.rbd_snapshots.includes(`${volume}@${name}`);
  const readOnly = readDomain(xml).disks.flatMap(({ source }) => source && isSent(source) ? source : []);
  // PVC names the pool of its own cluster here, and the pool that a volume goes to only with its blocks.
  const held = cluster.store.get(VMS, vmUuid)?.footprint.volumes ?? [];
  const volumes = [...new Set([...ownVolumesIn(xml), ...readOnly])].map((volume) => {
    const moved = !held.includes(volume) && held.find((own) => poolAndName(own)[1] === poolAndName(volume)[1]);
    if (moved && base !== null) xml = withVolumeRenamed(xml, volume, moved);
    return moved && base !== null ? moved : volume;
  });
  const awaited = Object.fromEntries(volumes.map((volume) => [volume, "awaited" as const]));
  const reception = { token: randomHex(cluster.random, 8), base, volumes: awaited };
  const createdAtMs = createdAtMsIn(detail, name) ?? cluster.clock.wallMs();
  return { vmUuid, vmName, name, createdAtMs, xml, volumes, state: "receiving", task: null, reception };
}

function mirrorFor(cluster: Cluster, transaction: Transaction, detail: VmDetail, snapshot: Arriving): Vm {
  const { vmUuid, vmName, name, xml, reception: { base } } = snapshot;
  const vm = lookUpVm(transaction, vmName) ?? transaction.get(VMS, vmUuid);
  if (!vm) {
    if (base !== null) throw cannot("receive", detail, "this cluster does not have it yet. Send it in full");
    return adoptVm(cluster, transaction, detail, { xml, state: "mirror" });
  }
  if (vm.uuid !== vmUuid) throw cannot("receive", vm, "this cluster has another VM of that name. Rename one of them");
  if (vm.name !== vmName) throw cannot("receive", detail, `it is called "${vm.name}" here. Rename one of them`);
  checkIsMirror(transaction, vm);
  const twin = transaction.get(VM_SNAPSHOTS, snapshotKey(vmUuid, name));
  if (twin?.state === "ready" || twin?.state === "creating" || vm.hold) {
    throw cannot("receive", vm, `it has or is getting a snapshot "${name}" here. Remove that first`);
  }
  if (base !== null && !isSameInstant(findVmSnapshot(transaction, vm, base).createdAtMs, createdAtMsIn(detail, base))) {
    throw cannot("receive", vm, `its snapshot "${base}" here is another than the sender's. Send it in full`);
  }
  withXml(cluster, transaction, vm, xml);
  const { meta, tags } = settingsIn(transaction.unchecked, detail);
  const maxDowntimeMs = meta.maxDowntimeMs ?? vm.meta.maxDowntimeMs;
  // Which nodes it may run on is this cluster's own business.
  const updated = { ...vm, tags, meta: { ...vm.meta, ...meta, maxDowntimeMs, nodeLimit: vm.meta.nodeLimit } };
  transaction.put(VMS, vm.uuid, updated);
  return updated;
}

async function begin(task: Attempt, detail: VmDetail, snapshot: Arriving): Promise<void> {
  const { cluster, cluster: { store } } = task;
  const { name, reception: { base } } = snapshot;
  for (const volume of snapshot.volumes) {
    await checkMayWrite(cluster, { uuid: snapshot.vmUuid, name: snapshot.vmName }, volume);
  }
  const abandoned = await store.allocate((transaction) => {
    task.record(transaction);
    const vm = mirrorFor(cluster, transaction, detail, snapshot);
    const claims = [exclusive("vm", vm.uuid), ...snapshot.volumes.flatMap((one) => volumeClaims(one, "exclusive"))];
    takeClaims(transaction, task.id, claims, `receive VM "${vm.name}"`);
    const earlier = snapshotRecordsOf(transaction, vm.uuid).filter(({ state }) =>
      state === "receiving" || state === "removing"
    );
    for (const other of earlier) putSnapshot(transaction, { ...other, state: "removing", reception: null });
    putSnapshot(transaction, snapshot);
    return earlier;
  });
  for (const other of abandoned) {
    if (other.name === name) await removeRbdSnapshots(cluster, other.volumes, name);
    else await dropSnapshot(task, other);
  }
  await removeRbdSnapshots(cluster, snapshot.volumes, name);
  const volumes = { ...snapshot.reception.volumes };
  for (const volume of snapshot.volumes) {
    if (base !== null && await returnToBase(cluster, volume, base)) volumes[volume] = "based";
  }
  await store.allocate((transaction) => {
    task.record(transaction);
    const present = stillArriving(transaction, snapshot);
    putProgress(cluster, transaction, { ...present, reception: { ...present.reception, volumes } });
  });
}

export async function receiveConfig(
  cluster: Cluster,
  vmName: string,
  detail: VmDetail,
  { name, base, requestedBy }: { name: string; base: string | null; requestedBy: string },
): Promise<void> {
  await cluster.store.catchUp();
  const snapshot = snapshotIn(cluster, detail, name, base);
  if (![snapshot.vmName, snapshot.vmUuid].includes(vmName)) {
    throw cannot("receive", { name: vmName }, `the description is of VM "${snapshot.vmName}"`);
  }
  await receiving(
    cluster,
    { vm: snapshot.vmName, volumes: snapshot.volumes, requestedBy },
    (task) => begin(task, detail, snapshot),
  );
}
