/**
 * Measures how long each node has been silent. Every coordinator does, so that a new primary need not start from zero.
 * Time counts only while this node's own keepalives get through: otherwise the fault may well be here.
 */

import type { Heard } from "../../policy/fencing.ts";
import { NODE_STATUS, NODES, ONLY, SETTINGS } from "../../store/collections.ts";
import { keepaliveIntervalMs, type NodeContext } from "./world.ts";

export const SILENCE_TICK_MS = 250;

export class SilenceWatch {
  /** How far each node's clock was ahead of this one's at its last keepalive. */
  readonly clockOffsetsMs = new Map<string, number>();

  readonly #context: NodeContext;
  readonly #ownKeepaliveMs: () => number;
  readonly #silentMs = new Map<string, number>();
  readonly #unsubscribe: () => void;
  #cancelTick = (): void => {};

  constructor(context: NodeContext, ownKeepaliveMs: () => number) {
    const { store, clock } = context;
    this.#context = context;
    this.#ownKeepaliveMs = ownKeepaliveMs;
    this.#unsubscribe = store.subscribe((change) => {
      // The others need as long as we did to find ZooKeeper again.
      if (!change) return this.#silentMs.clear();
      if (change.collection !== NODE_STATUS) return;
      const status = store.entry(NODE_STATUS, change.key)?.value;
      // It stands in for a damaged record, and is not from the node.
      if (status?.sentAtMs === 0) return;
      this.#silentMs.delete(change.key);
      if (!store.isCurrent || !status || status.daemonState === "stop") this.clockOffsetsMs.delete(change.key);
      else if (this.#isInTouch()) this.clockOffsetsMs.set(change.key, status.sentAtMs - clock.wallMs());
    });
    this.#tick(clock.monotonicMs());
  }

  heard(): Heard[] {
    const { store, config } = this.#context;
    return store.list(NODES).flatMap(({ name, fence }) => {
      const status = store.entry(NODE_STATUS, name)?.value;
      if (!status) return [];
      const intervalMs = Math.max(status.keepaliveIntervalMs, keepaliveIntervalMs(config));
      return [{
        node: name,
        fence,
        daemonState: status.daemonState,
        keepaliveIntervalMs: intervalMs,
        silentMs: this.#silentMs.get(name) ?? 0,
      }];
    });
  }

  stop(): Promise<void> {
    this.#unsubscribe();
    this.#cancelTick();
    return Promise.resolve();
  }

  #isInTouch(): boolean {
    const { store, clock, config } = this.#context;
    return store.isCurrent && clock.monotonicMs() - this.#ownKeepaliveMs() < 1.5 * keepaliveIntervalMs(config);
  }

  #tick(lastMs: number): void {
    const { store, clock, node } = this.#context;
    const nowMs = clock.monotonicMs();
    // A tick that comes late means that this process was not listening.
    const countedMs = this.#isInTouch() ? Math.min(nowMs - lastMs, 2 * SILENCE_TICK_MS) : 0;
    for (const { name } of store.list(NODES)) {
      if (name !== node) this.#silentMs.set(name, (this.#silentMs.get(name) ?? 0) + countedMs);
    }
    // Whoever ends maintenance may have only just plugged a node in again, so it gets its whole time from then.
    if (store.entry(SETTINGS, ONLY)?.value?.maintenance) this.#silentMs.clear();
    this.#cancelTick = clock.after(SILENCE_TICK_MS, () => this.#tick(nowMs));
  }
}
