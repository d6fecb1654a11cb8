/** One host's libvirtd and the QEMU processes that it runs. They outlive it, and neither outlives the host's power. */

import { type Domain, HypervisorError } from "../../../src/host/hypervisor/hypervisor.ts";
import type { Platform } from "../../../src/model/records/node.ts";
import type { CephGuest } from "../ceph/clients.ts";
import type { Host, Process } from "../world.ts";
import type { HypervisorTwins } from "./hypervisor.ts";
import type { Migration } from "./migration.ts";

export interface Qemu extends Domain, CephGuest {
  xml: string;
  readonly memoryMiB: number;
  readonly disks: readonly string[];
  readonly interfaceCount: number;
  /** It writes to something that the blocklist does not guard. */
  readonly writesOutsideCeph: boolean;
  /** Counts the guest's boots. A live migration keeps it. */
  readonly boot: number;
  /** The spell of running that its memory comes from. Zero until it has run. */
  spell: number;
  isGone: boolean;
  migration?: Migration;
}

export const PLATFORM: Platform = {
  machines: "pc-i440fx-7.2 pc-i440fx-7.1 pc-q35-7.2 pc-q35-7.1",
  cpuVendor: "Intel",
  cpuModels: "qemu64 Nehalem Westmere Haswell Skylake-Server",
  cpuFeatures: "aes avx avx2",
};

export class Libvirt {
  readonly domains = new Map<string, Qemu>();
  readonly listeners = new Set<(uuid: string | null) => void>();
  /** Fails each call that libvirtd has not answered yet. */
  readonly calls = new Set<(error: Error) => void>();
  daemon: Process;
  /** Set either to libvirt's message to make that fail here. */
  refusesStart: string | undefined;
  refusesArrival: string | undefined;
  platform: Platform = PLATFORM;
  /** The names of the guests that last ended by powering themselves off. */
  readonly poweredOff = new Set<string>();
  /** A request that is on its way does not outlast one. */
  powerCuts = 0;
  /** Each call takes up to this much longer. */
  slownessMs = 0;

  constructor(readonly twins: HypervisorTwins, readonly host: Host) {
    this.daemon = host.spawn("libvirtd");
    host.onPowerOff.push(() => {
      this.powerCuts++;
      for (const qemu of [...this.domains.values()]) this.end(qemu, "loses power");
      this.calls.clear();
      this.listeners.clear();
    });
    host.onPowerOn.push(() => this.startDaemon());
  }

  killDaemon(): void {
    if (!this.daemon.isAlive) return;
    this.#note("dies");
    this.daemon.kill();
    for (const fail of this.calls) fail(new HypervisorError("unreachable", "End of file while reading data"));
    this.calls.clear();
  }

  /** A new libvirtd settles what it can of the jobs that the last one left. */
  startDaemon(): void {
    if (this.daemon.isAlive || !this.host.isPowered) return;
    this.daemon = this.host.spawn("libvirtd");
    for (const qemu of [...this.domains.values()]) {
      if (qemu.migration) qemu.migration.recover(qemu);
      else if (qemu.busy) this.end(qemu, "is killed half started");
    }
    this.emit(null);
  }

  restartDaemon(): void {
    this.killDaemon();
    this.startDaemon();
  }

  /** QEMU dies without closing its volumes. */
  crash(uuid: string): void {
    const qemu = this.domains.get(uuid);
    if (qemu) this.end(qemu, "crashes");
  }

  powerOff(uuid: string): void {
    const qemu = this.domains.get(uuid);
    if (!qemu) return;
    this.poweredOff.add(qemu.name);
    this.stop(qemu, "shuts down");
  }

  /** The guest panics, and QEMU stays. */
  panic(uuid: string): void {
    const qemu = this.domains.get(uuid);
    if (qemu?.state === "running" && !qemu.busy) this.change(qemu, "crashed", false);
  }

  add(qemu: Qemu): void {
    for (const { uuid, name } of this.domains.values()) {
      if (uuid !== qemu.uuid && name !== qemu.name) continue;
      throw new HypervisorError("refused", `operation failed: domain '${name}' already exists with uuid ${uuid}`);
    }
    this.domains.set(qemu.uuid, qemu);
    this.poweredOff.delete(qemu.name);
  }

  change(qemu: Qemu, state: Domain["state"], busy: boolean): void {
    if (qemu.isGone) return;
    const isNew = qemu.state !== state;
    qemu.state = state;
    qemu.busy = busy;
    if (!busy) qemu.migration = undefined;
    // libvirt has no lifecycle event for the end of a job.
    if (!isNew) return;
    this.#note(`${qemu.name} is ${state}`);
    if (state === "running") this.twins.run(qemu);
    this.emit(qemu.uuid);
  }

  /** QEMU closes its volumes and exits. */
  stop(qemu: Qemu, how: string): void {
    if (!qemu.isGone) this.twins.ceph?.guests.close(qemu);
    this.end(qemu, how);
  }

  end(qemu: Qemu, how: string): void {
    if (qemu.isGone) return;
    qemu.isGone = true;
    this.twins.ceph?.guests.abandon(qemu);
    this.domains.delete(qemu.uuid);
    this.#note(`${qemu.name} ${how}`);
    this.emit(qemu.uuid);
  }

  emit(uuid: string | null): void {
    if (this.daemon.isAlive) { for (const listener of this.listeners) listener(uuid); }
  }

  /** Runs `action` in the present libvirtd, so not at all if that dies first. */
  after(delayMs: number, action: () => void): void {
    const { daemon } = this;
    void daemon.call(delayMs, () => {}).then(action);
  }

  #note(what: string): void {
    this.host.world.note(`${this.host.name}/libvirt`, what);
  }
}
