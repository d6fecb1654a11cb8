/**
 * Gathers what keepalives report. It runs beside them, so that a libvirt, a Ceph or a BMC that hangs makes the figures
 * old, and never makes the node look dead.
 */

import { healthy } from "../../host/checks/check.ts";
import { Loop } from "../../host/loop.ts";
import type { MachineSample } from "../../host/machine/machine.ts";
import { readDomain } from "../../model/domain/read.ts";
import type { NodeStats, Platform, VmStats } from "../../model/records/node.ts";
import { messageOf } from "../../model/refusal.ts";
import { VM_STATUS, VMS } from "../../store/collections.ts";
import { CheckResults } from "./health/check_results.ts";
import { CheckRunner } from "./health/check_runner.ts";
import { ownChecks } from "./health/own_checks.ts";
import { keepaliveIntervalMs, type NodeWorld } from "./world.ts";

type Vnc = VmStats["vnc"];

/** One lost answer is no fault: libvirtd may be restarting. */
const MISSES_BEFORE_FAULT = 2;
/** It changes when QEMU is upgraded. */
const PLATFORM_INTERVAL_MS = 300_000;

export class Observations {
  sample: MachineSample = { load: 0, availableMiB: 0, interfaces: {} };
  vms: NodeStats["vms"] = {};
  platform: Platform | undefined;
  readonly checks: CheckResults;
  /** Undefined until libvirt has been asked. */
  hypervisorWorks: boolean | undefined;

  readonly #world: NodeWorld;
  readonly #onNews: () => void;
  readonly #loops: Loop[];
  readonly #runner: CheckRunner;
  #libvirtMisses = 0;
  /** libvirt picks a VNC port at each boot and arrival, and the status record changes with both. */
  readonly #vnc = new WeakMap<object, Vnc>();

  /** `onNews` is called for what should not wait for the next keepalive. */
  constructor(world: NodeWorld, onNews: () => void) {
    this.#world = world;
    this.#onNews = onNews;
    this.#loops = [
      new Loop(world, "Reading this host's load", async () => {
        this.sample = await world.machine.sample();
        return keepaliveIntervalMs(world.config);
      }),
      new Loop(world, "Reading the VMs' statistics", () => this.#readVms()),
      new Loop(world, "Asking libvirt what this host can run", async () => {
        if (!world.config.subsystem.enable_hypervisor) return;
        const isFirst = !this.platform;
        this.platform = await world.hypervisor.platform();
        if (isFirst) onNews();
        return PLATFORM_INTERVAL_MS;
      }),
    ];
    this.checks = new CheckResults(world);
    for (const loop of this.#loops) loop.wake();
    this.#runner = new CheckRunner(world, ownChecks(world, () => this.sample.load), this.checks);
  }

  get checksPending(): boolean {
    return this.hypervisorWorks === undefined || !this.#runner.isComplete;
  }

  async stop(): Promise<void> {
    await Promise.all([this.#runner, ...this.#loops].map((part) => part.stop()));
  }

  async #readVms(): Promise<number | undefined> {
    const { hypervisor, config } = this.#world;
    const before = this.hypervisorWorks;
    if (!config.subsystem.enable_hypervisor) this.hypervisorWorks = false;
    else {
      try {
        const vms: NodeStats["vms"] = {};
        for (const { uuid, memory, cpu, disks, interfaces } of await hypervisor.stats()) {
          vms[uuid] = {
            memory,
            cpu,
            disks,
            interfaces: interfaces.map((counters) => ({ ...counters })),
            vnc: await this.#vncOf(uuid),
          };
        }
        this.vms = vms;
        this.hypervisorWorks = true;
        this.#libvirtMisses = 0;
        this.checks.report("lbvt", healthy("libvirt answers"));
      } catch (error) {
        if (++this.#libvirtMisses >= MISSES_BEFORE_FAULT) {
          this.hypervisorWorks = false;
          const message = `libvirt does not answer: ${messageOf(error)}`;
          this.checks.report("lbvt", { healthDelta: 50, message, advice: `See "journalctl -u libvirtd"` });
        }
      }
    }
    if (this.hypervisorWorks !== before) this.#onNews();
    if (config.subsystem.enable_hypervisor) return keepaliveIntervalMs(config);
  }

  async #vncOf(uuid: string): Promise<Vnc> {
    const { store, hypervisor } = this.#world;
    const status = store.entry(VM_STATUS, uuid);
    if (!status || !store.entry(VMS, uuid)?.value?.xml.includes("vnc")) return undefined;
    if (!this.#vnc.has(status)) {
      const xml = await hypervisor.liveXml(uuid);
      const vnc = xml === null ? undefined : readDomain(xml).vnc;
      this.#vnc.set(status, vnc && { listen: vnc.listen ?? null, port: vnc.port ?? null });
    }
    return this.#vnc.get(status);
  }
}
