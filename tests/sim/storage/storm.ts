/**
 * Draws storage commands into a storm. They go to few VMs and volumes, and often come in bursts, so that they meet. Some
 * tasks are cancelled or lose their runner just as they have recorded a step, or ask Ceph for a change.
 */

import type { Task } from "../../../src/model/records/task.ts";
import type { Vm } from "../../../src/model/records/vm.ts";
import type { Chance } from "../../twins/chance.ts";
import type { Command } from "../commands.ts";
import type { Fault } from "../faults.ts";
import type { Simulation } from "../simulation.ts";
import type { Storm } from "../storm.ts";
import { writtenVolumes } from "../written_disks.ts";
import { backupEntries } from "./backup_reader.ts";
import { type Contents, isScratch } from "./contents.ts";
import { isOpen } from "./records.ts";
import { VOLUME_BLOCKS } from "./states.ts";
import { FAR_NODE, type StorageWorld } from "./storage_world.ts";

const MOST_OPEN_TASKS = 6;
const MOST_VMS = 6;

type Strike = (runner: { node: string; role: "worker" | "api" }) => Fault;

const STRIKES: readonly Strike[] = [
  ...(["crash", "crash", "pause", "pause", "lease expiry", "lease expiry"] as const)
    .map((kind): Strike => (runner) => ({ kind, ...runner })),
  ...(["stall", "lost reply", "lost request", "connection reset", "clean stop"] as const)
    .map((kind): Strike => (runner) => ({ kind, ...runner })),
  ({ node }) => ({ kind: "power cut", nodes: [node] }),
  ({ node }) => ({ kind: "freeze", node }),
  ({ node }) => ({ kind: "partition", nodes: [node], networks: ["cluster"] }),
  ({ node }) => ({ kind: "partition", nodes: [node], networks: ["storage"] }),
  () => ({ kind: "lost ceph replies" }),
  () => ({ kind: "storage stall", what: "osds" }),
];

type Subject = "snapshots" | "volumes" | "uploads" | "clones" | "backups" | "mirrors" | "osds";

export class StorageStorm {
  readonly #chance: Chance;
  readonly #near: Contents;
  /** Each seed keeps to some, so that their commands build on each other. */
  readonly #subjects: Subject[];
  /** Likewise, so that one kind of fault strikes a task again and again. */
  readonly #strikes: Strike[];
  /** The odds that a fault may outlast Ceph's timeouts. */
  readonly #longOdds: number;
  #serial = 200;

  constructor(readonly simulation: Simulation, readonly storage: StorageWorld, readonly storm: Storm) {
    const chance = this.#chance = simulation.chance;
    this.#near = storage.near;
    this.#strikes = chance.some(STRIKES, 6);
    this.#longOdds = chance.next();
    const all = [
      "snapshots",
      "volumes",
      "volumes",
      "uploads",
      "uploads",
      "clones",
      "backups",
      "backups",
      "osds",
    ] as const;
    this.#subjects = [...chance.some(all, 5), chance.pick(all), ...storage.far ? Array(3).fill("mirrors") : []];
    // An upload takes another way into a volume that has a snapshot.
    for (const volume of chance.some(["vm1", "vm1b", "vm2", "spare"], 3)) {
      this.#send({ kind: "storage.add_snapshot", volume, name: "first" });
    }
    storm.repeat(chance.spread(1500, 4000), () => this.#burst());
    if (storage.far) storm.repeat(chance.spread(10_000, 60_000), () => this.#strikeFar());
    const [strikeOdds, cancelOdds] = [chance.spread(0.01, 0.25), chance.spread(0.01, 0.06)];
    for (const site of storage.sites) {
      const odds = site === this.#near ? 1 : 0.3;
      site.records.tasks.onChange.push((_id, task, before) => {
        if (task?.state !== "running" || !/^(vm|storage|osd)\./.test(task.name) || stepOf(task) === stepOf(before)) {
          return;
        }
        // A short task has few steps at which to be struck.
        const weight = odds * (task.byRequest || task.name.endsWith("_backup") ? 2 : 1);
        if (chance.odds(weight * strikeOdds)) storm.soon(() => this.#strikeRunner(site, task));
        if (chance.odds(weight * cancelOdds)) {
          storm.soon(() => this.#send({ kind: "cancel", task: task.id }, site));
        }
      });
      site.records.vms.onChange.push((_uuid, vm, before) => {
        const isPausing = vm?.hold?.guest === "paused" && before?.hold?.guest !== "paused";
        const task = isPausing && site.records.tasks.get(vm.hold!.task);
        if (!task || !chance.odds(2 * strikeOdds)) return;
        if (chance.odds(0.5)) {
          storm.inflict({ kind: "slow libvirt", node: vm.owner, byMs: 9000 }, { cluster: site.cluster });
        }
        storm.soon(() => this.#strikeRunner(site, task));
      });
      site.cluster.ceph.onCall = (call) => {
        if (!/^before (create|remove|rename|rollback|open)/.test(call) || !chance.odds(odds * strikeOdds / 2)) return;
        const tasks = site.records.tasks.all().filter(({ state }) => state === "running");
        if (tasks.length > 0) storm.soon(() => this.#strikeRunner(site, chance.pick(tasks)));
      };
    }
  }

  #send(command: Command, site = this.#near): void {
    this.storm.send(command, site === this.#near ? undefined : FAR_NODE);
  }

  #strikeRunner({ cluster }: Contents, { worker, node }: Task): void {
    const chance = this.#chance;
    const runner = { node: worker?.node ?? node!, role: worker ? "worker" : "api" } as const;
    // Or the node of a guest whose disks the task may be working on.
    const other = chance.odds(0.15) && chance.pick(cluster.hypervisors.qemus())?.host.name;
    const fault = chance.pick(this.#strikes)(other ? { ...runner, node: other } : runner);
    // A call that is on its way to Ceph then lands after the task has been taken over.
    if (chance.odds(0.3)) this.storm.inflict({ kind: "slow ceph", byMs: 3000 }, { cluster, mostMs: 8000 });
    this.storm.inflict(fault, { cluster, mostMs: chance.odds(this.#longOdds) ? 60_000 : 15_000 });
  }

  #strikeFar(): void {
    const chance = this.#chance;
    const { cluster, world } = this.simulation;
    if (chance.odds(0.3)) {
      world.note("FAULT", "the connections to the destination break");
      return this.storage.link!.reset();
    }
    const fault = chance.pick<Fault>([
      { kind: "partition", nodes: [FAR_NODE], from: cluster.names, networks: ["upstream"] },
      { kind: chance.pick(["crash", "pause", "lease expiry"] as const), node: FAR_NODE, role: "api" },
      chance.odds(0.5) ? { kind: "power cut", nodes: [FAR_NODE] } : { kind: "storage stall", what: "osds" },
    ]);
    this.storm.inflict(fault, { cluster: this.storage.far!.cluster, mostMs: 20_000 });
  }

  #burst(): void {
    const chance = this.#chance;
    const { vms, tasks } = this.#near.records;
    const open = tasks.all().filter(isOpen);
    if (open.length >= MOST_OPEN_TASKS) return this.#send({ kind: "cancel", task: chance.pick(open).id });
    // The oldest are the likeliest.
    const vm = vms.all()[Math.floor(chance.next() ** 2 * Math.min(vms.size, 4))];
    const draw = (): void => vm ? this.#draw(chance.pick(this.#subjects), vms.get(vm.uuid) ?? vm) : this.#restore();
    draw();
    while (chance.odds(0.35)) this.storm.soon(draw);
  }

  /** Sends it, and sometimes a second time, as two admins or an impatient one would. */
  #ask(command: Command, site = this.#near): void {
    this.#send(command, site);
    if (this.#chance.odds(0.1)) this.storm.soon(() => this.#send(command, site));
  }

  /** Usually the VM is stopped first, and perhaps started again while the work goes on. */
  #askWhileOff({ name: vm, wanted }: Vm, command: Command): void {
    const chance = this.#chance;
    const mustStop = wanted === "start" && chance.odds(0.9);
    if (mustStop) this.#send({ kind: "stop", vm });
    this.storm.after(mustStop ? chance.spread(100, 2000) : 0, () => {
      this.#ask(command);
      if (chance.odds(0.4)) this.storm.after(chance.spread(20, 10_000), () => this.#send({ kind: "start", vm }));
    });
  }

  #draw(subject: Subject, vm: Vm): void {
    switch (subject) {
      case "snapshots":
        return this.#drawVmSnapshot(vm, this.#near);
      case "volumes":
      case "uploads":
        return this.#drawVolumeWork(vm, subject === "uploads");
      case "clones":
        return this.#drawClone(vm);
      case "backups":
        return this.#drawBackup(vm);
      case "mirrors":
        return this.#drawMirror(vm);
      case "osds":
        return this.#drawOsdWork();
    }
  }

  #snapshotsOf(vm: Vm, site: Contents): string[] {
    return site.records.snapshotsOf(vm).filter(({ state }) => state === "ready").map(({ name }) => name);
  }

  #drawVmSnapshot(vm: Vm, site: Contents): void {
    const chance = this.#chance;
    const name = chance.pick(this.#snapshotsOf(vm, site));
    if (!name || chance.odds(0.3)) {
      return this.#ask({ kind: "vm.create_snapshot", vm: vm.name, name: `s${this.#serial++}` }, site);
    }
    if (chance.odds(0.4)) return this.#ask({ kind: "vm.remove_snapshot", vm: vm.name, name }, site);
    const rollback = { kind: "vm.rollback_snapshot", vm: vm.name, name } as const;
    if (site === this.#near) this.#askWhileOff(vm, rollback);
    else this.#ask(rollback, site);
  }

  #drawVolumeWork(vm: Vm, prefersUploads: boolean): void {
    const chance = this.#chance;
    const { cluster: { ceph: { storage } }, records } = this.#near;
    const used = records.vms.all().flatMap(({ xml }) => writtenVolumes(xml));
    const spare = storage.paths().filter((path) => !used.includes(path) && !isScratch(path.slice(4)));
    const isSpare = spare.length > 0 && chance.odds(0.3);
    const stored = storage.find(chance.pick(isSpare ? spare : writtenVolumes(vm.xml)));
    if (!stored) return;
    const volume = stored.name;
    const snapshot = chance.pick(stored.snapshots.map(({ name }) => name).filter((name) => !isScratch(name)));
    const rewrite = (command: Command): void => isSpare ? this.#ask(command) : this.#askWhileOff(vm, command);
    const name = `v${this.#serial++}`;
    const upload = (): void => {
      const gapMs = Math.round(chance.spread(1, 8000));
      rewrite({ kind: "storage.upload", volume, gapMs, isCutOff: chance.odds(0.15) || undefined });
    };
    const add = (): void => this.#ask({ kind: "storage.add_snapshot", volume, name });
    const clone = (): void => this.#ask({ kind: "storage.clone_volume", volume, name });
    if (prefersUploads) return chance.pick([upload, upload, upload, add, clone])();
    chance.pick([
      snapshot ? () => rewrite({ kind: "storage.rollback_volume", volume, name: snapshot }) : add,
      snapshot ? () => this.#ask({ kind: "storage.remove_snapshot", volume, name: snapshot }) : add,
      snapshot && chance.odds(0.5) ? () => rewrite({ kind: "storage.rollback_volume", volume, name: snapshot }) : add,
      isSpare ? () => this.#ask({ kind: "storage.remove_volume", volume }) : clone,
      isSpare ? () => this.#ask({ kind: "storage.remove_volume", volume }) : upload,
      () => this.#ask({ kind: "storage.resize_volume", volume, blocks: VOLUME_BLOCKS + chance.pick([0, 1, 2, 3]) }),
      () => rewrite({ kind: "storage.rename_volume", volume, name }),
    ])();
  }

  #drawClone({ name: vm }: Vm): void {
    const chance = this.#chance;
    const { vms } = this.#near.records;
    if (vms.size >= MOST_VMS || (vms.size > 3 && chance.odds(0.3))) {
      return this.#ask({ kind: "vm.remove", vm: chance.pick(vms.all().slice(2)).name });
    }
    this.#ask({ kind: "vm.clone", vm, name: `vm${this.#serial++}`, start: chance.odds(0.5) || undefined });
  }

  #backups(): { vm: string; name: string }[] {
    return backupEntries(this.storage.files).filter(({ name }) => !isScratch(name));
  }

  #restore(): void {
    const backup = this.#chance.pick(this.#backups().filter(({ vm }) => !this.#near.records.vm(vm)));
    if (backup) this.#ask({ kind: "vm.restore_backup", ...backup, retain: this.#chance.odds(0.6) || undefined });
  }

  #drawBackup({ name: vm }: Vm): void {
    const chance = this.#chance;
    if (this.#backups().some(({ vm }) => !this.#near.records.vm(vm)) && chance.odds(0.6)) return this.#restore();
    const own = this.#backups().filter((backup) => backup.vm === vm).map(({ name }) => name);
    const name = chance.odds(0.6) ? own.at(-1) : chance.pick(own);
    if (!name || chance.odds(0.35)) {
      const parent = chance.odds(0.8) ? name : undefined;
      return this.#ask({ kind: "vm.create_backup", vm, parent, retain: chance.odds(0.8) || undefined });
    }
    if (chance.odds(0.65)) {
      return this.#ask({ kind: chance.pick(["vm.verify_backup", "vm.remove_backup"] as const), vm, name });
    }
    this.#ask({ kind: "vm.remove", vm });
    this.storm.after(chance.spread(1000, 8000), () => this.#restore());
  }

  #drawMirror(vm: Vm): void {
    const chance = this.#chance;
    const far = this.storage.far!;
    const mirror = far.records.vm(vm.uuid);
    if (mirror && (!mirror.isMirror || chance.odds(0.35))) {
      if (mirror.isMirror && chance.odds(0.8)) return this.#drawVmSnapshot(mirror, far);
      const kind = mirror.isMirror && !mirror.unfinished && chance.odds(0.5) ? "vm.start_mirror" : "vm.remove";
      return this.#ask({ kind, vm: vm.name }, far);
    }
    const [there, here] = [this.#snapshotsOf(vm, far), this.#snapshotsOf(vm, this.#near)];
    const name = chance.pick(here.filter((name) => !there.includes(name)));
    if (name && chance.odds(0.6)) {
      const parent = chance.odds(0.8) ? chance.pick(here.filter((name) => there.includes(name))) : undefined;
      return this.#ask({ kind: "vm.send_snapshot", vm: vm.name, name, parent });
    }
    if (!name && chance.odds(0.25)) {
      return this.#ask({ kind: "vm.create_snapshot", vm: vm.name, name: `s${this.#serial++}` });
    }
    this.#ask({ kind: chance.odds(0.2) ? "vm.promote_mirror" : "vm.create_mirror", vm: vm.name });
  }

  #drawOsdWork(): void {
    const chance = this.#chance;
    const { names, ceph: { osds } } = this.simulation.cluster;
    const isAdding = osds.byId.size < names.length + 2 && chance.odds(0.5);
    this.#ask(
      isAdding
        ? { kind: "osd.add", node: chance.pick(names) }
        : { kind: "osd.remove", osd: chance.pick([...osds.byId.keys()]) },
    );
  }
}

/** Changes when a task records a step, and not when it only reports progress. */
function stepOf(task: Task | undefined): string {
  return JSON.stringify([task?.attempts, task?.ledger, task?.mustFinish, task?.checkpoint, task?.result]);
}
