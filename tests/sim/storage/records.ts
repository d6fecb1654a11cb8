/** The records that the checks of storage need, as ZooKeeper commits them, read as plain JSON. */

import type { VmSnapshot } from "../../../src/model/records/snapshot.ts";
import type { Task } from "../../../src/model/records/task.ts";
import type { Vm } from "../../../src/model/records/vm.ts";
import type { ZooKeeperTwin } from "../../twins/zookeeper/zookeeper.ts";

export const isOpen = (task: Task | undefined): boolean => task?.state === "pending" || task?.state === "running";

export class Table<T> extends Map<string, T> {
  /** Told of each change, once the whole of its commit is in the tables. */
  readonly onChange: ((key: string, now: T | undefined, before: T | undefined) => void)[] = [];

  all(): T[] {
    return [...this.values()];
  }
}

export class Records {
  readonly vms = new Table<Vm>();
  readonly snapshots = new Table<VmSnapshot>();
  readonly tasks = new Table<Task>();
  readonly claims = new Table<unknown>();
  readonly requests = new Table<unknown>();

  constructor(zooKeeper: ZooKeeperTwin) {
    const { vms, snapshots, tasks, claims, requests } = this;
    const tables = { vms, "vm-snapshots": snapshots, tasks, claims, requests } as Record<string, Table<unknown>>;
    zooKeeper.onCommit.push(({ ops }) => {
      const news: (() => void)[] = [];
      for (const op of ops) {
        const [, , collection = "", ...rest] = op.path.split("/");
        const table = tables[collection];
        // Folders have no data.
        if (!table || op.op === "check" || ("data" in op && op.data === "")) continue;
        const key = decodeURIComponent(rest.at(-1)!);
        const [before, now] = [table.get(key), "data" in op ? JSON.parse(op.data).value : undefined];
        if (now === undefined) table.delete(key);
        else table.set(key, now);
        news.push(() => table.onChange.forEach((listener) => listener(key, now, before)));
      }
      for (const tell of news) tell();
    });
  }

  vm(nameOrUuid: unknown): Vm | undefined {
    return this.vms.all().find(({ name, uuid }) => nameOrUuid === name || nameOrUuid === uuid);
  }

  snapshotsOf(vm: Pick<Vm, "uuid"> | undefined): VmSnapshot[] {
    return this.snapshots.all().filter(({ vmUuid }) => vmUuid === vm?.uuid);
  }

  running(...names: string[]): Task[] {
    return this.tasks.all().filter(({ name, state }) => state === "running" && names.includes(name));
  }
}
