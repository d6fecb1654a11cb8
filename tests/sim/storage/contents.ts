/**
 * A model of what each volume of one cluster holds. A volume changes in two ways only: its guest writes to it, or a task
 * that was asked to takes it from one whole state to another. Whatever a user or a guest gets to see must be whole.
 */

import type { VmSnapshot } from "../../../src/model/records/snapshot.ts";
import type { Task } from "../../../src/model/records/task.ts";
import { BLOCK_BYTES } from "../../twins/ceph/content.ts";
import type { StoredSnapshot, StoredVolume } from "../../twins/ceph/storage.ts";
import type { TwinCluster } from "../../twins/cluster.ts";
import type { FilesTwin } from "../../twins/files.ts";
import type { Qemu } from "../../twins/hypervisor/libvirt.ts";
import type { Simulation } from "../simulation.ts";
import { writtenDisks, writtenVolumes } from "../written_disks.ts";
import { type Effect, effectOf } from "./effects.ts";
import { Records } from "./records.ts";
import { ABSENT, blockWith, dataOf, type State, stateOf, VOLUME_BLOCKS } from "./states.ts";

interface Disk {
  /** What Ceph has. */
  now: State;
  /** Its last state between operations. Undefined while the records admit that it is half written. */
  whole: State | undefined;
  history: { since: number; state: State }[];
}

/** A task that changes volumes. */
interface Work extends Effect {
  task: Task;
  touched: Set<string>;
  /** Volumes that were put to use in their new state before the task had ended. */
  inUse: Set<string>;
  isAcknowledged: boolean;
  /** Set when it gives up its claims. */
  isDone?: boolean;
}

/** A VM snapshot that was taken in either cluster, as it was when it was first shown. */
export interface Shown extends Pick<VmSnapshot, "vmUuid" | "name" | "xml" | "task"> {
  states: State[];
}

export const isScratch = (name: string): boolean => name.startsWith(".");

export class Contents {
  readonly records: Records;
  /** Counts whole states, of all volumes together. */
  instant = 0;
  /** The RBD snapshots that users have asked for, or were left by a VM that was removed without its volumes. */
  readonly ownerless = new WeakSet<StoredSnapshot>();
  readonly #simulation: Simulation;
  readonly #disks = new Map<string, Disk>();
  readonly #works = new Map<string, Work>();
  readonly #atWork = new Set<Work>();
  readonly #snapshotBegan = new Map<string, number>();
  #requestCount = 0;

  constructor(
    simulation: Simulation,
    readonly cluster: TwinCluster,
    readonly files: FilesTwin,
    readonly shown: Shown[],
  ) {
    this.#simulation = simulation;
    const { tasks, claims, snapshots, vms } = this.records = new Records(cluster.zooKeeper);
    for (const table of [tasks, claims]) table.onChange.push((id) => this.#followTask(id));
    snapshots.onChange.push((key, now, before) => this.#followSnapshot(key, now, before));
    vms.onChange.push((_uuid, now, before) => !now && before && this.#checkRemoval(before));
    cluster.ceph.storage.onSnapshot.push((volume, snapshot) => this.#checkVolumeSnapshot(volume, snapshot));
    cluster.hypervisors.onRun.push((qemu) => {
      for (const path of writtenVolumes(qemu.xml)) this.#requireWhole(path, `${qemu.name} runs on`);
    });
  }

  /** Makes a volume with some data, past the product. */
  add(path: string): void {
    const { content } = this.cluster.ceph.storage.add(path, VOLUME_BLOCKS * BLOCK_BYTES);
    for (const index of [0, 2, 4]) content.write(index * BLOCK_BYTES, blockWith(++this.instant));
    this.#setWhole(path, stateOf(content));
  }

  /** False if the guest's write fails or waits. */
  writeAsGuest(qemu: Qemu, path: string, index: number): boolean {
    const { guests, storage } = this.cluster.ceph;
    if (!guests.write(qemu, path, index * BLOCK_BYTES, blockWith(this.instant + 1))) return false;
    this.#requireWhole(path, `${qemu.name} writes to`);
    const volume = storage.find(path);
    if (volume) this.#setWhole(path, stateOf(volume.content));
    return true;
  }

  /** Its caller has been told that the request with this `requestedBy` has succeeded. */
  acknowledge(requestedBy: string): void {
    for (const work of this.#works.values()) if (work.task.requestedBy === requestedBy) this.#acknowledge(work);
  }

  wholeState(path: string): State | undefined {
    return this.#disk(path).whole;
  }

  statesSince(path: string, instant: number): State[] {
    const { history } = this.#disk(path);
    return history.slice(history.findLastIndex(({ since }) => since <= instant)).map(({ state }) => state);
  }

  snapshotState(path: string, name: string): State | undefined {
    const snapshot = this.rbdSnapshot(path, name);
    return snapshot && stateOf(snapshot.content);
  }

  rbdSnapshot(path: string, name: string): StoredSnapshot | undefined {
    return this.cluster.ceph.storage.find(path)?.snapshots.find((one) => one.name === name && !one.isTrashed);
  }

  /** Whether a VM snapshot of this name was taken of just these states. */
  wasShown(vmUuid: string, name: string, states: readonly (State | undefined)[]): boolean {
    return this.shown.some((one) => one.vmUuid === vmUuid && one.name === name && `${one.states}` === `${states}`);
  }

  /** Call it after each step. */
  check(): void {
    const { storage, requestCount } = this.cluster.ceph;
    if (requestCount === this.#requestCount) return;
    this.#requestCount = requestCount;
    const present = new Set<string>();
    for (const { name, state, content } of storage.pool("vms").volumes) {
      if (state !== "present" || isScratch(name)) continue;
      present.add(`vms/${name}`);
      this.#notice(`vms/${name}`, stateOf(content));
    }
    for (const path of this.#disks.keys()) if (!present.has(path)) this.#notice(path, ABSENT);
  }

  #violate(problem: string): void {
    this.#simulation.violate("whole data", problem);
  }

  #disk(path: string): Disk {
    const absent = (): Disk => ({ now: ABSENT, whole: ABSENT, history: [{ since: 0, state: ABSENT }] });
    return this.#disks.getOrInsertComputed(path, absent);
  }

  #setWhole(path: string, state: State): void {
    const disk = this.#disk(path);
    disk.now = disk.whole = state;
    disk.history.push({ since: ++this.instant, state });
  }

  #askedToChange(path: string): Work[] {
    const isNew = this.#disk(path).whole === ABSENT;
    return [...this.#atWork].filter((work) => work.outcomes().has(path) && (isNew || !work.makesNew));
  }

  #notice(path: string, state: State): void {
    const disk = this.#disk(path);
    if (state === disk.now) return;
    const change = `${path} goes from ${disk.now} to ${state}`;
    this.cluster.world.note("model", change);
    const { hypervisors, ceph } = this.cluster;
    const guest = dataOf(state) !== dataOf(disk.now) &&
      hypervisors.qemus().find(({ spell, brokenBy, host, xml }) =>
        spell > 0 && !brokenBy && !ceph.isBarred(host) && writtenVolumes(xml).includes(path)
      );
    if (guest) this.#violate(`${change} under the guest ${guest.name}`);
    const works = this.#askedToChange(path);
    if (works.length === 0) this.#violate(`${change}, and no open task was asked for that`);
    for (const work of works) work.touched.add(path);
    disk.now = state;
  }

  /** `use` completes a sentence that ends in the volume. */
  #requireWhole(path: string, use: string): void {
    const { now, whole } = this.#disk(path);
    if (now === whole) return;
    const work = this.#askedToChange(path).find((work) => work.outcomes().get(path)!.includes(now));
    if (!work) return this.#violate(`${use} ${path}, which is half written: it holds ${now}, and held ${whole}`);
    work.inUse.add(path);
    this.#setWhole(path, now);
  }

  #followTask(id: string): void {
    const [task, earlier] = [this.records.tasks.get(id), this.#works.get(id)];
    const isAtWork = task?.state === "running" && this.records.claims.has(id);
    if (earlier && this.#atWork.has(earlier)) {
      if (!isAtWork) this.#end(earlier);
    } else if (isAtWork) {
      const effect = effectOf(this, task, earlier !== undefined);
      if (!effect) return;
      const work: Work = { ...effect, task, touched: new Set(), inUse: new Set(), isAcknowledged: false };
      this.#works.set(id, work);
      this.#atWork.add(work);
    }
    if (earlier && task?.state === "succeeded") this.#acknowledge(earlier);
  }

  #end(work: Work): void {
    this.#atWork.delete(work);
    const outcomes = work.outcomes();
    const hasOutcome = (path: string): boolean => !!outcomes.get(path)?.includes(this.#disk(path).now);
    const changed = [...work.touched].filter((path) => this.#disk(path).now !== this.#disk(path).whole);
    work.isDone = outcomes.keys().every((path) => hasOutcome(path) || work.inUse.has(path));
    if (work.isDone || (work.isOptional && changed.every(hasOutcome))) {
      for (const path of outcomes.keys()) if (hasOutcome(path)) this.#setWhole(path, this.#disk(path).now);
    } else if (changed.length > 0 && work.admitsHalf?.()) {
      for (const path of outcomes.keys()) this.#disk(path).whole = undefined;
    } else {
      // Another task that was asked for the same volume answers for it.
      const [path] = changed.filter((path) => this.#askedToChange(path).length === 0);
      if (path) this.#violate(`task ${work.task.id} (${work.task.name}) leaves ${path} as ${this.#disk(path).now}`);
    }
    if (work.task.name === "storage.rename_volume" && changed.length > 0) this.#checkRenamed(work.task);
    if (work.isAcknowledged) this.#acknowledge(work);
  }

  #acknowledge(work: Work): void {
    work.isAcknowledged = true;
    if (work.isDone !== false || work.isOptional) return;
    const { id, name } = work.task;
    this.#simulation.violate("nothing lost", `task ${id} (${name}) was acknowledged, and its volumes do not show it`);
  }

  #checkRenamed({ params }: Task): void {
    const path = `${params.pool}/${params.volume}`;
    const stale = this.records.snapshots.all().find(({ volumes }) => volumes.includes(path));
    if (stale) this.#violate(`${path} was renamed, and the snapshot ${stale.name} of ${stale.vmName} still needs it`);
  }

  #checkRemoval({ uuid, name, unfinished }: { uuid: string; name: string; unfinished: string | null }): void {
    const isAsked = this.records.running("vm.remove").some(({ params }) => params.uuid === uuid);
    const isBeingMade = unfinished && this.records.running("vm.clone", "vm.restore_backup")
      .some(({ params }) => (params.new_name ?? params.domain) === name);
    if (!isAsked && !isBeingMade) {
      this.#simulation.violate("nothing lost", `${name} vanishes, and nobody asked for that`);
    }
  }

  #checkVolumeSnapshot(volume: StoredVolume, snapshot: StoredSnapshot): void {
    if (isScratch(volume.name)) return;
    const [path, { name }] = [`vms/${volume.name}`, snapshot];
    const isAsked = ({ params }: Task): boolean => params.volume === volume.name && params.snapshot === name;
    if (this.records.running("storage.add_snapshot").some(isAsked)) this.ownerless.add(snapshot);
    const arriving = this.records.snapshots.all()
      .find((one) => one.state === "receiving" && one.name === name && one.volumes.includes(path));
    if (!arriving) return this.#requireWhole(path, `the snapshot ${name} is taken of`);
    const [state, index] = [stateOf(snapshot.content), arriving.volumes.indexOf(path)];
    if (this.shown.some((one) => one.name === name && one.states[index] === state)) return;
    this.#violate(`the mirror's snapshot ${path}@${name} holds ${state}, which is not what was sent`);
  }

  #followSnapshot(key: string, now: VmSnapshot | undefined, before: VmSnapshot | undefined): void {
    if (now?.state === "creating" && !before) this.#snapshotBegan.set(key, this.instant);
    if (!now && before && before.state !== "removing") {
      for (const path of before.volumes) {
        const snapshot = this.rbdSnapshot(path, before.name);
        if (snapshot) this.ownerless.add(snapshot);
      }
    }
    if (now?.state !== "ready" || before?.state === "ready") return;
    const { vmUuid, vmName, name, volumes, xml, task } = now;
    const states = volumes.map((path) => this.snapshotState(path, name) ?? ABSENT);
    const what = `the snapshot ${name} of ${vmName} holds ${states.join(" and ")}`;
    if (`${volumes}` !== `${writtenVolumes(xml)}` || states.includes(ABSENT)) {
      return this.#violate(`${what}: too little`);
    }
    if (before?.state === "creating") {
      if (!this.#wereAtOnce(xml, states, this.#snapshotBegan.get(key)!)) this.#violate(`${what}, never there at once`);
      return void this.shown.push({ vmUuid, name, xml, task, states });
    }
    if (!this.wasShown(vmUuid, name, states)) this.#violate(`${what}, which its original did not`);
    for (const [index, path] of before?.state === "receiving" ? volumes.entries() : []) {
      const { now } = this.#disk(path);
      if (dataOf(now) !== dataOf(states[index]!)) this.#violate(`${what}, and ${path} holds ${now}`);
      this.#setWhole(path, now);
    }
  }

  /** Whether, at one instant from `first` on, each of a VM's own disks had its state. */
  #wereAtOnce(xml: string, states: readonly State[], first: number): boolean {
    const disks = writtenDisks(xml).filter(({ isInCeph }) => isInCeph);
    for (let instant = first; instant <= this.instant; instant++) {
      const had = (path: string): string => dataOf(this.statesSince(path, instant)[0]!);
      if (disks.every(({ source, isShareable }, index) => isShareable || had(source) === dataOf(states[index]!))) {
        return true;
      }
    }
    return false;
  }
}
