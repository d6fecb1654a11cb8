/** Real ZooKeeper sessions for twin nodes. */

import { systemClock } from "../../../src/host/clock.ts";
import { stderrLog } from "../../../src/host/log.ts";
import { zookeeperConnector } from "../../../src/host/zookeeper/client.ts";
import type { Config } from "../../../src/model/config/config.ts";
import { DAEMON_LAYOUT, type Layout } from "../../../src/store/collections.ts";
import { Store } from "../../../src/store/store.ts";
import type { Process } from "../../twins/world.ts";

/** Each session caches every VM. More copies than this would take one process minutes to load. */
const MAX_CACHED_VMS = 20_000;

export async function openStore(config: Config, layout: Layout = DAEMON_LAYOUT): Promise<Store> {
  const log = stderrLog({ debug: false });
  const store = new Store({
    connect: zookeeperConnector(config),
    clock: systemClock,
    log: { ...log, info() {} },
    layout,
  });
  if (!await store.waitFor(() => true, { timeoutMs: 300_000 })) throw new Error("ZooKeeper does not answer");
  return store;
}

/** One for each node, as far as they fit. Beyond that, nodes share them. */
export function sessionCount({ nodes, vms }: { nodes: number; vms: number }): number {
  return Math.min(nodes, Math.max(2, Math.floor(MAX_CACHED_VMS / vms)));
}

/** A store that outlives the process: once that is dead, it hears of no change and makes none. */
export function lentTo(process: Process, store: Store): Store {
  const subscribe: Store["subscribe"] = (listener) => {
    const unsubscribe = store.subscribe((change) => process.isAlive ? listener(change) : unsubscribe());
    return unsubscribe;
  };
  const own: Record<PropertyKey, unknown> = { subscribe, close: () => Promise.resolve() };
  for (const name of ["transact", "allocate", "overwrite"] as const) {
    const write = store[name].bind(store) as (argument: unknown) => Promise<unknown>;
    own[name] = (argument: unknown) => process.isAlive ? write(argument) : new Promise(() => {});
  }
  return new Proxy(store, {
    get(_, name) {
      const value = own[name] ?? Reflect.get(store, name);
      return typeof value === "function" ? own[name] ??= value.bind(store) : value;
    },
  });
}
