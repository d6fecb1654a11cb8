/** Makes a VM from a backup or an export, and starts it. Nothing is written until every file has been checked. */

import type { OpenVolume } from "../../host/ceph/ceph_volumes.ts";
import { VolumeWriter } from "../../host/ceph/volume_streams.ts";
import type { Layout } from "../../model/backup/manifest.ts";
import type { ImageHeader } from "../../model/backup/rbd_writing.ts";
import { createdAtMsIn } from "../../model/backup/vm_detail.ts";
import { ownVolumesIn } from "../../model/domain/disks.ts";
import { readDomain } from "../../model/domain/read.ts";
import type { VmSnapshot } from "../../model/records/snapshot.ts";
import { messageOf, Refusal } from "../../model/refusal.ts";
import { poolAndName } from "../../model/storage/names.ts";
import { VMS } from "../../store/collections.ts";
import { releaseClaims } from "../claim/claims.ts";
import { isProduct, takeOut } from "../ledger/ledger.ts";
import { addOwnVm } from "../making/new_vm.ts";
import { makeVolume } from "../making/volumes.ts";
import { putSnapshot } from "../snapshot/records.ts";
import { adoptVm, onOurCeph } from "../snapshot/vm_detail.ts";
import { volumeAt, type VolumeName } from "../storage/find.ts";
import { checkRoom, RoomMeter } from "../storage/room.ts";
import type { TaskRun } from "../task/task_kind.ts";
import { usersOfVolume } from "../vm/conflicts.ts";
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
  const [{ name }, own] = [readDomain(stored.xml), ownVolumesIn(stored.xml)];
  const wanted: VolumeChain[] = [];
  for (const chain of chains) {
    const [user] = usersOfVolume(cluster.store, chain.volume);
    const isThere = await cluster.ceph.volumes.info(...poolAndName(chain.volume)) !== null;
    if (isThere && !own.includes(chain.volume)) continue;
    if (user) throw cannot("restore", { name }, `its volume ${chain.volume} is a disk of VM "${user.name}"`);
    if (isThere) throw cannot("restore", { name }, `the volume ${chain.volume} exists. Rename it, or remove it`);
    wanted.push(chain);
  }
  return wanted;
}

async function writeChain(
  task: TaskRun,
  at: VolumeName,
  { volume, links }: VolumeChain,
  retained: Stored[],
  room: RoomMeter,
) {
  const { volumes, snapshots } = task.cluster.ceph;
  await using stack = new AsyncDisposableStack();
  let header: ImageHeader = { metadata: {} };
  let opened: OpenVolume | undefined;
  const create = async (sizeBytes: number): Promise<OpenVolume> => {
    await volumes.create(at.pool, at.name, sizeBytes, header);
    for (const [key, value] of Object.entries(header.metadata)) await volumes.setMetadata(at.pool, at.name, key, value);
    return stack.use(await volumes.open(at.pool, at.name));
  };
  for (const link of links) {
    let writer: VolumeWriter | undefined;
    for await (const part of partsOf(task, "Restoring", link, volume)) {
      if ("image" in part) header = part.image;
      else if ("diff" in part) {
        await writer?.finish();
        const isBlank = !opened;
        opened ??= await create(part.diff.sizeBytes);
        if (opened.sizeBytes !== part.diff.sizeBytes) await opened.resize(part.diff.sizeBytes);
        // What an increment writes over takes no new room, unless a snapshot keeps the old.
        writer = new VolumeWriter(isBlank || retained.length > 0 ? room.counting(opened) : opened, { isBlank });
      } else if ("data" in part) await writer?.write(part.offset, part.data);
      else await writer?.zero(part.offset, part.length);
    }
    await writer?.finish();
    if (retained.includes(link)) await snapshots.create(at.pool, at.name, link.snapshot);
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
  const { cluster, cluster: { store, clock, files } } = task;
  const { layout, domain, name } = request;
  const directory = await vmDirectory(task, request.path, domain);
  const stored = await loadStored(files, layout, directory, name);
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
  const all = await loadChains(files, directory, stored);
  const chains = await chainsToWrite(task, stored, all);
  const dataBytes = await verifyChains(task, chains);
  for (const [pool, inPool] of Map.groupBy(chains, ({ volume }) => poolAndName(volume)[0])) {
    const addedBytes = inPool.reduce((sum, { volume }) => sum + (dataBytes.get(volume) ?? 0), 0);
    await checkRoom(cluster, `restore VM "${domain}"`, { pool, addedBytes, force: false });
  }
  if (!stored.isXmlExact) task.note("The XML of the snapshot cannot be worked out, so that of the export is used.");

  const state = layout.noun === "backup" ? "restore" : "import";
  const xml = onOurCeph(cluster, stored.xml);
  const vm = await addOwnVm(task, (transaction) => adoptVm(cluster, transaction, stored.detail, { xml, state }));
  const retained = request.retainSnapshot ? wholeLinks(stored, all, chains) : [];
  for (const chain of chains) {
    const volume = volumeAt(chain.volume);
    const room = await RoomMeter.start(cluster, `restore VM "${domain}"`, volume.pool, { pastSafeLimit: true });
    await makeVolume(task, volume, (at) => writeChain(task, at, chain, retained, room));
  }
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
    takeOut(transaction, task, isProduct);
    releaseClaims(transaction, task);
    transaction.put(VMS, vm.uuid, { ...findVm(transaction, vm.uuid), unfinished: null });
    for (const snapshot of snapshots) putSnapshot(transaction, snapshot);
  });
  task.progress(0, 1, "Starting the VM");
  const started = await setVmPower(cluster, vm.uuid, "start", { wait: true, signal: task.signal }).catch((error) => {
    throw new Refusal(
      "failed",
      `VM "${domain}" is restored from ${stored.path}, but does not run. ${messageOf(error)}`,
    );
  });
  return `Restored VM "${domain}" from ${stored.path}, and started it on ${started.owner}.`;
}
