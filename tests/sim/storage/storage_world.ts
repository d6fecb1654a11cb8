/** What a simulation with storage has besides: files, disks, perhaps a second cluster, guests that write, and checks. */

import type { Cluster } from "../../../src/cluster/cluster.ts";
import { whatTaskWaitsFor } from "../../../src/cluster/task/waiting.ts";
import type { Task } from "../../../src/model/records/task.ts";
import { Refusal } from "../../../src/model/refusal.ts";
import { TwinCluster } from "../../twins/cluster.ts";
import { DisksTwin } from "../../twins/disks.ts";
import { FilesTwin } from "../../twins/files.ts";
import { RemoteLink } from "../../twins/remote_link.ts";
import type { Process } from "../../twins/world.ts";
import { clusterProblem } from "../invariants/recovery.ts";
import type { Simulation } from "../simulation.ts";
import { writtenDisks } from "../written_disks.ts";
import { BACKUP_PATH } from "./backup_reader.ts";
import { sendStorageCommand, type StorageCommand } from "./commands.ts";
import { Contents, isScratch, type Shown } from "./contents.ts";
import { watchFates } from "./fates.ts";
import { backupProblem, backupsProblem, leftover, osdProblem } from "./leftovers.ts";

/** The one node of the cluster that mirrors go to. */
export const FAR_NODE = "dr1";

export class StorageWorld {
  readonly files = new FilesTwin();
  readonly disks: DisksTwin;
  readonly near: Contents;
  readonly far: Contents | undefined;
  readonly link: RemoteLink | undefined;
  readonly fates: Set<string>;
  readonly #simulation: Simulation;
  /** VMs that an admin has made two of, by forcing a mirror to start or by replacing its source. */
  readonly #doubled = new Set<string>();
  /** By boot, how many writes a guest has made. */
  readonly #writeCounts = new Map<string, number>();
  #commandCount = 0;
  #osdCount = 0;
  #hasForcedOsd = false;

  constructor(simulation: Simulation, hasMirror: boolean) {
    const { cluster, chance, world } = this.#simulation = simulation;
    const shown: Shown[] = [];
    this.near = new Contents(simulation, cluster, this.files, shown);
    this.disks = new DisksTwin(cluster.ceph.osds);
    if (hasMirror) {
      const far = new TwinCluster(world, { nodes: 1, prefix: "dr", bootMs: () => chance.spread(2000, 10_000) });
      far.config.timer.keepalive_interval = 5;
      this.far = new Contents(simulation, far, this.files, shown);
      this.link = new RemoteLink(far);
      this.link.delayMs = () => chance.spread(1, 60);
      this.#watchPromotions(this.far);
    }
    this.fates = watchFates(simulation, this.sites);
    const slowestMs = chance.spread(30, 1200);
    for (const { cluster, records } of this.sites) {
      cluster.ceph.delayMs = () => chance.spread(2, slowestMs);
      records.tasks.onChange.push((_id, now, before) => now && this.#followTask(now, before));
    }
    this.files.delayMs = () => chance.spread(0.5, slowestMs / 4);
    this.disks.delayMs = () => chance.spread(50, 3000);
    this.files.makeDirectory(BACKUP_PATH);
    this.files.onRename = (path) => {
      const [, , vm, name] = path.split("/") as string[];
      const problem = !isScratch(name!) && backupProblem(this.near, vm!, name!);
      if (problem) simulation.violate("whole data", problem);
    };
    this.#letGuestsWrite(slowestMs);
  }

  get sites(): Contents[] {
    return this.far ? [this.near, this.far] : [this.near];
  }

  adaptersOf(process: Process): Partial<Cluster> {
    const reachCluster = this.link?.connect(process) ?? (() => {
      throw new TypeError("This simulation has no second cluster");
    });
    return { files: this.files.connect(process), disks: this.disks.connect(process), reachCluster };
  }

  async send(api: Cluster, command: StorageCommand): Promise<void> {
    const number = ++this.#commandCount;
    if (command.kind === "vm.start_mirror") this.#doubled.add(command.vm);
    if (command.kind === "osd.remove" && command.force) this.#hasForcedOsd = true;
    const reply = await sendStorageCommand(api, command, number).catch((error) => {
      if (error instanceof Refusal && error.code === "busy") this.fates.add(`${command.kind} contended`);
      throw error;
    });
    if (Object(reply).state === "pending") {
      const isWaiting = whatTaskWaitsFor(api.store, reply as Task)?.startsWith("Waiting for task");
      if (isWaiting) this.fates.add(`${command.kind} contended`);
      return;
    }
    this.fates.add(`${command.kind} succeeded`);
    for (const site of this.sites) site.acknowledge(`command ${number}`);
  }

  /** Call it after each step. */
  check(): void {
    this.near.check();
    this.far?.check();
    const { osds, storage } = this.near.cluster.ceph;
    if (osds.byId.size === this.#osdCount) return;
    this.#osdCount = osds.byId.size;
    const [copies, fewest] = [osds.fewestCopies(), this.#hasForcedOsd ? 1 : storage.pool("vms").settings.minCopies];
    if (copies < fewest) {
      this.#simulation.violate("nothing lost", `an OSD has gone, and some data has ${copies} copies`);
    }
  }

  /** What is not yet as it should be after healing. */
  problem(): string | undefined {
    const farProblem = this.far && (clusterProblem(this.far.cluster) ?? leftover(this.far));
    return leftover(this.near) ?? backupsProblem(this.near) ?? osdProblem(this.near, this.disks) ??
      (farProblem && `at the destination, ${farProblem}`);
  }

  /** A guest writes to its disks in turn, so copies of them from two instants do not fit together. */
  #letGuestsWrite(gapMs: number): void {
    const { clock, chance } = this.#simulation;
    for (const site of this.sites) {
      for (const qemu of site.cluster.hypervisors.qemus()) {
        const disks = writtenDisks(qemu.xml).filter(({ isInCeph, isShareable }) => isInCeph && !isShareable);
        if (qemu.state !== "running" || site.cluster.hypervisors.frozen.has(qemu.name)) continue;
        for (const _ of disks) {
          const count = this.#writeCounts.get(qemu.uuid) ?? 0;
          // The blocks lie apart, so that a copy of them takes several writes.
          if (!site.writeAsGuest(qemu, disks[count % disks.length]!.source, 2 * (count % 3))) break;
          this.#writeCounts.set(qemu.uuid, count + 1);
        }
      }
    }
    clock.after(chance.between(100, 400 + gapMs), () => this.#letGuestsWrite(gapMs));
  }

  #followTask(task: Task, before: Task | undefined): void {
    const { id, name, state, status } = task;
    if (!before) this.#simulation.world.note("model", `task ${id} is ${name} of ${task.requestedBy}`);
    if (
      state === "failed" && /Cannot read propert|is not (a function|iterable|defined)|twin of|simulation/.test(status)
    ) {
      this.#simulation.violate("sound code", `task ${id} (${name}) threw: ${status}`);
    }
  }

  /** A mirror is told to start only when its source is off, and stays so. */
  #watchPromotions(far: Contents): void {
    const { near } = this;
    near.records.vms.onChange.push((_uuid, now, before) => !now && this.#doubled.add(before!.name));
    far.records.vms.onChange.push((uuid, now, before) => {
      if (!before?.isMirror || now?.isMirror !== false || this.#doubled.has(now.name)) return;
      const { hypervisors, ceph } = near.cluster;
      const runs = hypervisors.qemus().some((qemu) =>
        qemu.uuid === uuid && !qemu.brokenBy && !ceph.isBarred(qemu.host)
      );
      if (!runs && near.records.vms.get(uuid)?.isMirror) return;
      this.#simulation.violate("one writer", `${now.name} is promoted, and its source may still run`);
    });
  }
}
