/** Makes a VM from a backup or an export, and starts it. Nothing is written until every file has been checked. */

import type { OpenVolume } from "../../host/ceph/ceph_volumes.ts";
import { VolumeWriter } from "../../host/ceph/volume_streams.ts";
import type { Layout } from "../../model/backup/manifest.ts";
import type { ImageHeader } from "../../model/backup/rbd_writing.ts";
import { createdAtMsIn } from "../../model/backup/vm_detail.ts";
import { readDomain } from "../../model/domain/read.ts";
import type { VmSnapshot } from "../../model/records/snapshot.ts";
import type { Vm } from "../../model/records/vm.ts";
import { messageOf, Refusal } from "../../model/refusal.ts";
import { poolAndName } from "../../model/storage/names.ts";
import { VM_STATUS, VMS } from "../../store/collections.ts";
import { lockVm, unlock } from "../snapshot/locks.ts";
import { putSnapshot } from "../snapshot/records.ts";
import { adoptVm, onOurCeph } from "../snapshot/vm_detail.ts";
import { untilClosed } from "../snapshot/volumes.ts";
import { notesOf, remember } from "../snapshot/work.ts";
import { ignoreMissing } from "../storage/find.ts";
import { checkRoom } from "../storage/room.ts";
import type { TaskRun } from "../task/task_kind.ts";
import { usersOfVolume } from "../vm/conflicts.ts";
import { fromXml } from "../vm/define.ts";
import { cannot, findVm, lookUpVm } from "../vm/find.ts";
import { setVmPower } from "../vm/power.ts";
import { vmDirectory } from "./directories.ts";
import { loadChains, loadStored, type Stored, type VolumeChain } from "./stored.ts";
import { partsOf, verifyChains } from "./verify.ts";

export interface RestoreRequest {
  layout: Layout;
  domain: string;
  path: string;
  name: string;
  retainSnapshot: boolean;
}

/** A volume that the VM only reads, such as an installer, is used as it is if the cluster has it. */
async function chainsToWrite({ cluster }: TaskRun, stored: Stored, chains: VolumeChain[]): Promise<VolumeChain[]> {
  const { name, disks } = readDomain(stored.xml);
  const wanted: VolumeChain[] = [];
  for (const chain of chains) {
    const [user] = usersOfVolume(cluster.store, chain.volume);
    const isThere = await cluster.ceph.volumes.info(...poolAndName(chain.volume)) !== null;
    if (isThere && !disks.some(({ source, writable }) => writable && source === chain.volume)) continue;
    if (user) throw cannot("restore", { name }, `its volume ${chain.volume} is a disk of VM "${user.name}"`);
    if (isThere) throw cannot("restore", { name }, `the volume ${chain.volume} exists. Rename it, or remove it`);
    wanted.push(chain);
  }
  return wanted;
}

async function createVolume(task: TaskRun, vm: Vm, volume: string, sizeBytes: number, header: ImageHeader) {
  const { ceph } = task.cluster;
  const volumes = notesOf(task).restored?.volumes ?? [];
  const note = (volumes: string[]): Promise<void> => remember(task, { restored: { vmUuid: vm.uuid, volumes } });
  if (await ceph.volumes.info(...poolAndName(volume))) throw cannot("restore", vm, `the volume ${volume} exists`);
  await note([...volumes, volume]);
  await ceph.volumes.create(...poolAndName(volume), sizeBytes, header).catch(async (error) => {
    // Somebody else has just made it, and it is not this task's to remove.
    if (error instanceof Refusal && error.kind === "invalid") await note(volumes);
    throw error;
  });
  for (const [key, value] of Object.entries(header.metadata)) {
    await ceph.volumes.setMetadata(...poolAndName(volume), key, value);
  }
  return await ceph.volumes.open(...poolAndName(volume));
}

async function restoreVolume(task: TaskRun, vm: Vm, { volume, links }: VolumeChain, retained: Stored[]): Promise<void> {
  await using stack = new AsyncDisposableStack();
  let header: ImageHeader = { metadata: {} };
  let opened: OpenVolume | undefined;
  for (const link of links) {
    let writer: VolumeWriter | undefined;
    for await (const part of partsOf(task, "Restoring", link, volume)) {
      if ("image" in part) header = part.image;
      else if ("diff" in part) {
        await writer?.finish();
        const isBlank = !opened;
        opened ??= stack.use(await createVolume(task, vm, volume, part.diff.sizeBytes, header));
        if (opened.sizeBytes !== part.diff.sizeBytes) await opened.resize(part.diff.sizeBytes);
        writer = new VolumeWriter(opened, { isBlank });
      } else if ("data" in part) await writer?.write(part.offset, part.data);
      else await writer?.zero(part.offset, part.length);
    }
    await writer?.finish();
    if (retained.includes(link)) await task.cluster.ceph.snapshots.create(...poolAndName(volume), link.snapshot);
  }
}

/** The backups whose every volume passes through them, so that their snapshots come out whole. */
function wholeLinks(newest: Stored, all: VolumeChain[], written: VolumeChain[]): Stored[] {
  const passes = (link: Stored, volume: string): boolean =>
    all.some((chain) => chain.volume === volume && chain.links.includes(link));
  return [...new Set([newest, ...written.flatMap(({ links }) => links)])]
    .filter((link) => link.files.keys().every((volume) => passes(link, volume)));
}

export async function restoreVm(task: TaskRun, request: RestoreRequest): Promise<string> {
  const { cluster, cluster: { store, clock } } = task;
  const { layout, domain, name } = request;
  const directory = await vmDirectory(task, request.path, domain);
  await lockVm(task, domain, { keepsOff: true });
  const stored = await loadStored(layout, directory, name);
  const { name: vmName, uuid } = readDomain(stored.xml);
  if (vmName !== domain) {
    throw cannot("restore", { name: domain }, `${stored.path} holds VM "${vmName}". Name its directory after that VM`);
  }
  const present = lookUpVm(store, domain) ?? (uuid === undefined ? undefined : lookUpVm(store, uuid));
  if (present) {
    throw cannot(
      "restore",
      { name: domain },
      `it exists${present.name === domain ? "" : ` as "${present.name}"`}. Remove it first`,
    );
  }
  const all = await loadChains(directory, stored);
  const chains = await chainsToWrite(task, stored, all);
  const dataBytes = await verifyChains(task, chains);
  for (const [pool, inPool] of Map.groupBy(chains, ({ volume }) => poolAndName(volume)[0])) {
    const addedBytes = inPool.reduce((sum, { volume }) => sum + (dataBytes.get(volume) ?? 0), 0);
    await checkRoom(cluster, `restore VM "${domain}"`, { pool, addedBytes, force: false }).catch((error) => {
      throw error instanceof Refusal ? new Refusal(error.kind, error.message.replace(", or use --force", "")) : error;
    });
  }
  if (!stored.isXmlExact) task.note("The XML of the snapshot cannot be worked out, so that of the export is used.");

  const state = layout.noun === "backup" ? "restore" : "import";
  const { xml, uuid: vmUuid } = fromXml(cluster.random, onOurCeph(cluster, stored.xml));
  await remember(task, { restored: { vmUuid, volumes: [] } });
  const vm = await store.allocate((transaction) => adoptVm(cluster, transaction, stored.detail, { xml, state }));
  const retained = request.retainSnapshot ? wholeLinks(stored, all, chains) : [];
  for (const chain of chains) await restoreVolume(task, vm, chain, retained);
  const snapshots = retained.map((link): VmSnapshot => ({
    vmUuid: vm.uuid,
    vmName: readDomain(link.xml).name,
    name: link.snapshot,
    createdAtMs: createdAtMsIn(link.detail, link.snapshot) ?? clock.wallMs(),
    xml: link === stored ? vm.xml : onOurCeph(cluster, link.xml),
    volumes: chains.filter(({ links }) => links.includes(link)).map(({ volume }) => volume),
    state: "ready",
    task: null,
    reception: null,
  }));
  await store.transact((transaction) => {
    task.checkClaim(transaction);
    transaction.put(VMS, vm.uuid, { ...findVm(transaction, vm.uuid), unfinished: null });
    for (const snapshot of snapshots) putSnapshot(transaction, snapshot);
  });
  await unlock(task, domain);
  task.progress(0, 1, "Starting the VM");
  const started = await setVmPower(cluster, vm.uuid, "start", { wait: true, signal: task.signal }).catch((error) => {
    throw new Refusal(
      "failed",
      `VM "${domain}" is restored from ${stored.path}, but does not run. ${messageOf(error)}`,
    );
  });
  return `Restored VM "${domain}" from ${stored.path}, and started it on ${started.owner}.`;
}

/** A VM that has left the state of being restored is whole, and stays. */
export async function undoRestore(task: TaskRun): Promise<void> {
  const { cluster, cluster: { store, ceph } } = task;
  const { restored } = notesOf(task);
  if (!restored) return;
  await store.catchUp();
  if (!["restore", "import"].includes(store.get(VMS, restored.vmUuid)?.unfinished ?? "")) return;
  for (const volume of restored.volumes) {
    // This bars a worker that only seems dead from writing on, and makes Ceph forget a dead one at once.
    if ((await ceph.volumes.watchers(...poolAndName(volume)).catch(ignoreMissing))?.length) {
      await ceph.fencing.breakLocks(volume);
    }
    await untilClosed(cluster, volume, task.signal);
    await ceph.volumes.remove(...poolAndName(volume)).catch(ignoreMissing);
  }
  await store.transact((transaction) => {
    for (const collection of [VMS, VM_STATUS]) transaction.delete(collection, restored.vmUuid);
  });
}
