/**
 * A peer-to-peer live migration, as libvirt's protocol runs it. The source's libvirtd drives it, whoever asked.
 *
 *   begin    the source is busy
 *   copy     the target has a paused copy
 *   switch   the source is paused, and all memory is across
 *   finish   the target holds the whole guest, paused, and the source does not know yet
 *   confirm  the source knows, and is about to end its copy
 *
 * A source that loses the target at `finish` takes that for a failure and resumes its copy, as libvirt does.
 */

import { HypervisorError } from "../../../src/host/hypervisor/hypervisor.ts";
import type { Process } from "../world.ts";
import type { Libvirt, Qemu } from "./libvirt.ts";

export const MIGRATION_PHASES = ["begin", "copy", "switch", "finish", "confirm"] as const;
export type MigrationPhase = typeof MIGRATION_PHASES[number];

/** libvirt's keepalive gives a silent peer this long. */
const KEEPALIVE_MS = 30_000;
const POLL_MS = 500;

export class Migration {
  phase: MigrationPhase = "begin";
  #copy: Qemu | undefined;
  #isAborted = false;
  #hasFailed = false;
  readonly #sourceDaemon: Process;
  readonly #targetDaemon: Process;
  readonly #outcome = Promise.withResolvers<void>();

  constructor(readonly qemu: Qemu, readonly source: Libvirt, readonly target: Libvirt) {
    this.#sourceDaemon = source.daemon;
    this.#targetDaemon = target.daemon;
  }

  run(): Promise<void> {
    this.qemu.migration = this;
    this.qemu.busy = true;
    this.#enter("begin");
    return this.#outcome.promise;
  }

  abort(): void {
    this.#isAborted = true;
  }

  /** What a restarted libvirtd does with its end. */
  recover(qemu: Qemu): void {
    if (qemu === this.#copy) return this.target.end(qemu, "is killed half arrived");
    if (this.phase === "confirm") return this.source.stop(qemu, "has left");
    // Past the switch it cannot know whether the target runs, and leaves the decision to a third party.
    this.source.change(qemu, qemu.state, false);
  }

  get #isLinked(): boolean {
    return this.source.host.world.canTalk(this.source.host, this.target.host, "cluster");
  }

  #enter(phase: MigrationPhase): void {
    const { twins, host } = this.source;
    this.phase = phase;
    host.world.note(`${host.name}/libvirt`, `${this.qemu.name} to ${this.target.host.name}: ${phase}`);
    this.source.after(twins.delayMs(phase), () => this.#step(0));
    twins.onPhase(this);
  }

  #step(silentMs: number): void {
    const { qemu, source, target, phase } = this;
    if (phase === "confirm") {
      source.stop(qemu, "has left");
      return this.#outcome.resolve();
    }
    if (qemu.isGone) return this.#fail("operation failed: domain is no longer running");
    if (this.#isAborted && (phase === "begin" || phase === "copy")) return this.#fail("operation aborted: canceled");
    if (!this.#isLinked) {
      if (silentMs >= KEEPALIVE_MS) return this.#fail("internal error: connection closed due to keepalive timeout");
      return source.after(POLL_MS, () => this.#step(silentMs + POLL_MS));
    }
    if (!this.#targetDaemon.isAlive) return this.#fail("operation failed: Lost connection to destination host");
    if (phase === "finish") return this.#enter("confirm");
    if (phase === "begin") return this.#prepare();
    const copy = this.#copy!;
    if (copy.isGone) return this.#fail("operation failed: migration out job: unexpectedly failed");
    if (phase === "copy") {
      source.change(qemu, "paused", true);
      return this.#enter("switch");
    }
    if (!target.twins.storesArrival(copy)) return this.#fail("internal error: load of migration failed");
    target.change(copy, "paused", false);
    this.#enter("finish");
  }

  #prepare(): void {
    const { target } = this;
    const { ceph } = target.twins;
    if (target.refusesArrival) return this.#fail(target.refusesArrival);
    if (ceph && (ceph.isBarred(target.host) || !ceph.answers(target.host, "osds"))) {
      return this.#fail("internal error: process exited while connecting to monitor: error connecting");
    }
    // The guest's disk errors travel with its memory.
    const copy: Qemu = { ...this.qemu, host: target.host, state: "paused" };
    try {
      target.add(copy);
    } catch (error) {
      return this.#fail((error as Error).message);
    }
    this.#copy = copy;
    target.twins.openVolumes(copy);
    target.emit(copy.uuid);
    this.#guardCopy(0);
    this.#enter("copy");
  }

  /** The target ends a copy that has not arrived when its connection to the source ends. */
  #guardCopy(silentMs: number): void {
    const copy = this.#copy!;
    const cancel = this.#targetDaemon.clock.after(POLL_MS, () => {
      if (copy.isGone || !copy.busy || copy.migration !== this) return;
      const isOver = this.#isLinked ? this.#hasFailed || !this.#sourceDaemon.isAlive : silentMs >= KEEPALIVE_MS;
      if (isOver) this.target.stop(copy, "is dropped half arrived");
      else this.#guardCopy(this.#isLinked ? 0 : silentMs + POLL_MS);
    });
    this.#outcome.promise.then(cancel, () => {});
  }

  #fail(message: string): void {
    this.#hasFailed = true;
    const copy = this.#copy;
    if (copy?.migration === this && this.#isLinked && this.#targetDaemon.isAlive) {
      this.target.stop(copy, "is dropped half arrived");
    }
    this.source.change(this.qemu, "running", false);
    this.#outcome.reject(new HypervisorError("refused", message));
  }
}
