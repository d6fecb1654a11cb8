/** Registers the node, and then keeps telling the cluster that it is alive. Only ZooKeeper can delay this. */

import { inMaintenance } from "../../cluster/maintenance.ts";
import { healthy } from "../../host/checks/check.ts";
import { Loop } from "../../host/loop.ts";
import { bmcAccessOf, isCoordinator, nodeAddress } from "../../model/config/node_identity.ts";
import type { NodeRecord, NodeStats, NodeStatus } from "../../model/records/node.ts";
import { messageOf, Refusal } from "../../model/refusal.ts";
import { LEVEL, VERSION } from "../../model/version.ts";
import { encodeRecord } from "../../store/collection.ts";
import { NODE_STATS, NODE_STATUS, NODES, SETTINGS } from "../../store/collections.ts";
import { clusterLevel } from "../../store/level.ts";
import { Observations } from "./observations.ts";
import { keepaliveIntervalMs, type NodeContext } from "./world.ts";

export class Keepalive {
  /** When the newest keepalive that ZooKeeper took was sent, on the monotonic clock. */
  lastAcceptedMs = -Infinity;

  readonly #context: NodeContext;
  readonly #own: Pick<NodeRecord, "name" | "role" | "storageAddresses" | "bmc">;
  readonly #observations: Observations;
  readonly #loop: Loop;
  readonly #unsubscribe: () => void;
  #cleanForFence: number | null = null;

  constructor(context: NodeContext) {
    const { config, node, store } = context;
    this.#context = context;
    this.#own = {
      name: node,
      role: isCoordinator(config, node) ? "coordinator" : "hypervisor",
      storageAddresses: [nodeAddress(config, "storage", node)],
      bmc: bmcAccessOf(config, node),
    };
    this.#loop = new Loop(context, "Keepalive", () => this.#sendOrRegister());
    this.#observations = new Observations(context, () => this.#loop.wake());
    this.#unsubscribe = store.subscribe((change) => {
      if (!change || change.collection === SETTINGS) this.#loop.wake();
    });
    this.#loop.wake();
  }

  reportClean(fenceId: number): void {
    this.#cleanForFence = fenceId;
    this.#loop.wake();
  }

  /** Tells the cluster that the silence to come is no reason for a fence. */
  async stop(): Promise<void> {
    const { store, membership, watchdog } = this.#context;
    this.#unsubscribe();
    void this.#observations.stop();
    watchdog.disarm();
    await this.#loop.stop();
    watchdog.disarm();
    store.requireCurrent();
    if (membership.hasJoined()) await this.#send("stop");
  }

  async #sendOrRegister(): Promise<number | undefined> {
    const { store, membership, clock, config } = this.#context;
    if (!store.isCurrent) return;
    const sentMs = clock.monotonicMs();
    if (!membership.hasJoined() || !store.entry(NODES, this.#own.name)?.value) await this.#register();
    else await this.#send(this.#daemonState());
    this.lastAcceptedMs = sentMs;
    this.#feedWatchdog();
    return Math.max(1, Math.ceil(sentMs + keepaliveIntervalMs(config) - clock.monotonicMs()));
  }

  #daemonState(): NodeStatus["daemonState"] {
    return this.#observations.hypervisorWorks === undefined ? "init" : "run";
  }

  async #register(): Promise<void> {
    const { store, membership, node, log } = this.#context;
    const stats = await store.fetch(NODE_STATS, node);
    await store.transact((transaction) => {
      const level = clusterLevel(transaction);
      if (level > LEVEL) {
        throw new Refusal(
          "invalid",
          `The cluster is at level ${level}, and this release at ${LEVEL}. Upgrade pvc here.`,
        );
      }
      // A record that is lost begins again. Its next fence must not pass for one that this node has cleared up after.
      const known = store.entry(NODES, node)?.value;
      const fresh = { domainState: "flushed", task: null, fence: null, fenceCount: this.#cleanForFence ?? 0 } as const;
      // What a fence has blocklisted has to be lifted under the same address.
      const storageAddresses = [
        ...new Set([...known?.fence ? known.storageAddresses : [], ...this.#own.storageAddresses]),
      ];
      const reboot = known?.reboot && this.lastAcceptedMs === -Infinity ? "back" : known?.reboot ?? null;
      transaction.repair(NODES, node, { ...fresh, ...known, ...this.#own, storageAddresses, reboot });
      transaction.repair(NODE_STATUS, node, this.#status(this.#daemonState()));
      if (!stats) transaction.replace(NODE_STATS, node, undefined, this.#stats());
      membership.join(transaction);
    });
    log.info(`Joined the cluster as ${this.#own.role} ${node}`);
  }

  #send(daemonState: NodeStatus["daemonState"]): Promise<void> {
    const { store, node } = this.#context;
    return store.overwrite([
      { collection: NODE_STATUS, key: node, data: encodeRecord(NODE_STATUS, node, this.#status(daemonState)) },
      { collection: NODE_STATS, key: node, data: this.#encodedStats() },
    ]);
  }

  #status(daemonState: NodeStatus["daemonState"]): NodeStatus {
    const { machine, clock, config, store, node } = this.#context;
    const { memoryMiB, ...facts } = machine.facts();
    const { sample, checks, checksPending, hypervisorWorks, platform } = this.#observations;
    return {
      ...facts,
      daemonState,
      sentAtMs: clock.wallMs(),
      keepaliveIntervalMs: keepaliveIntervalMs(config),
      version: VERSION,
      level: LEVEL,
      capacityMiB: Math.max(0, memoryMiB - config.hypervisor.reserved_memory_mib),
      availableMiB: sample.availableMiB,
      load: sample.load,
      hostsVms: hypervisorWorks ?? false,
      // What the last daemon found stands until libvirt has answered.
      platform: platform ?? store.entry(NODE_STATUS, node)?.value?.platform,
      cleanForFence: this.#cleanForFence,
      checks: checks.outcomes,
      checksPending,
    };
  }

  #stats(): NodeStats {
    const { sample, vms, checks } = this.#observations;
    return { interfaces: sample.interfaces as NodeStats["interfaces"], vms, checkData: checks.data };
  }

  /** Statistics that have outgrown their record must not take the keepalive down with them. */
  #encodedStats(): string {
    const { node } = this.#context;
    try {
      return encodeRecord(NODE_STATS, node, this.#stats());
    } catch {
      return encodeRecord(NODE_STATS, node, { interfaces: {}, vms: {}, checkData: {} });
    }
  }

  /** With `suicide_intervals`, the kernel resets this host once that many keepalives in a row have not got through. */
  #feedWatchdog(): void {
    const { config, store, watchdog } = this.#context;
    const intervals = config.fencing.intervals.suicide_intervals;
    if (intervals === 0) return;
    try {
      if (inMaintenance(store)) watchdog.disarm();
      else watchdog.feed(Math.max(2, intervals) * keepaliveIntervalMs(config));
      this.#observations.checks.report("wdog", healthy("The watchdog works"));
    } catch (error) {
      const message = `suicide_intervals has no effect: ${messageOf(error)}`;
      this.#observations.checks.report("wdog", { healthDelta: 10, message, advice: "Check fencing.watchdog_device" });
    }
  }
}
