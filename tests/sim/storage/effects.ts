/** What each kind of task is asked to do to volumes. This follows what users are told, and not how the work is done. */

import type { Task } from "../../../src/model/records/task.ts";
import { BLOCK_BYTES } from "../../twins/ceph/content.ts";
import { writtenDisks, writtenVolumes } from "../written_disks.ts";
import { readBackup } from "./backup_reader.ts";
import type { Contents } from "./contents.ts";
import { ABSENT, blockCountOf, imageStamps, stampsOf, type State, stateWith } from "./states.ts";

/** By `pool/name`, the states that a volume may have when the task has succeeded. */
export type Outcomes = Map<string, readonly State[]>;

export interface Effect {
  outcomes(): Outcomes;
  /** It only makes volumes that do not exist. */
  makesNew?: boolean;
  /** It may succeed, and leave some of its volumes as they were. */
  isOptional?: boolean;
  /** Whether the records now tell users that its volumes may be half written. */
  admitsHalf?(): boolean;
}

function fixed(entries: Iterable<readonly [string, State | undefined]>, rest: Partial<Effect> = {}): Effect {
  const outcomes: Outcomes = new Map([...entries].map(([path, state]) => [path, state === undefined ? [] : [state]]));
  return { outcomes: () => outcomes, ...rest };
}

function cloneOfVm(contents: Contents, { id, params }: Task): Outcomes {
  const source = contents.shown.find(({ task }) => task === id);
  const disks = source ? writtenDisks(source.xml).filter(({ isInCeph }) => isInCeph) : [];
  return new Map(
    disks.flatMap(({ target, isShareable }, index) =>
      isShareable ? [] : [[`vms/${params.new_name}_${target}`, [source!.states[index]!]]]
    ),
  );
}

/** Called as the task gets its claims. `isAgain` says that it had given them up before. */
export function effectOf(contents: Contents, task: Task, isAgain: boolean): Effect | undefined {
  const { records, files } = contents;
  const { params } = task;
  const path = `${params.pool}/${params.volume}`;
  const whole = (volume: string): State => contents.wholeState(volume) ?? ABSENT;
  const ifThere = (state: State): State | undefined => whole(path) === ABSENT ? undefined : state;
  const vm = records.vm(params.uuid ?? params.domain);
  switch (task.name) {
    case "storage.upload": {
      const image = imageStamps(Number(/\d+/.exec(task.requestedBy)));
      return fixed([[path, ifThere(stateWith(image, blockCountOf(whole(path)) || 0))]]);
    }
    case "storage.rollback_volume":
      return fixed([[path, contents.snapshotState(path, `${params.snapshot}`)]]);
    case "storage.resize_volume": {
      const resized = (): State => stateWith(stampsOf(whole(path)), Number(params.size) / BLOCK_BYTES);
      const isHalf = (): boolean => contents.wholeState(path) === undefined;
      return {
        outcomes: () => new Map([[path, isHalf() ? [] : [resized()]]]),
        isOptional: isHalf(),
        admitsHalf: isHalf,
      };
    }
    case "storage.rename_volume":
      return fixed([[path, ABSENT], [`${params.pool}/${params.new_name}`, ifThere(whole(path))]]);
    case "storage.remove_volume":
      return fixed([[path, ABSENT]]);
    case "storage.clone_volume": {
      const since = contents.instant;
      const clone = `${params.pool}/${params.new_volume}`;
      return { outcomes: () => new Map([[clone, contents.statesSince(path, since)]]), makesNew: true };
    }
    case "vm.rollback_snapshot": {
      const name = `${params.snapshot_name}`;
      const volumes = records.snapshotsOf(vm).find((snapshot) => snapshot.name === name)?.volumes ?? [];
      return fixed(volumes.map((volume) => [volume, contents.snapshotState(volume, name)]), {
        admitsHalf: () => records.vm(vm?.uuid)?.unfinished === "restore",
      });
    }
    case "vm.remove": {
      if (!vm || !params.delete_volumes) return undefined;
      const theirs = records.vms.all().flatMap((other) => other === vm ? [] : writtenVolumes(other.xml));
      const arriving = records.snapshotsOf(vm).flatMap(({ state, volumes }) => state === "receiving" ? volumes : []);
      const own = [...writtenVolumes(vm.xml), ...arriving].filter((volume) => !theirs.includes(volume));
      return fixed(own.map((volume) => [volume, ABSENT]), { isOptional: true });
    }
    case "vm.clone": {
      if (!isAgain) return { outcomes: () => cloneOfVm(contents, task), makesNew: true };
      // A clone that does not start is taken back, which is right only if nobody has written to it.
      const unused = [...cloneOfVm(contents, task)].filter(([volume, states]) => states.includes(whole(volume)));
      return fixed(unused.map(([volume]) => [volume, ABSENT]), { isOptional: true });
    }
    case "vm.restore_backup": {
      const [domain, name] = [`${params.domain}`, `${params.backup_datestring}`];
      const isThere = files.find(`${params.backup_path}/${domain}/${name}`) !== undefined;
      return fixed(isThere ? readBackup(files, domain, name).states : [], { makesNew: true });
    }
    case "vm.receive_snapshot": {
      const arriving = (): string[] =>
        records.snapshotsOf(records.vm(params.domain)).find(({ state }) => state === "receiving")?.volumes ?? [];
      return {
        outcomes: () => new Map(arriving().map((volume) => [volume, []])),
        isOptional: true,
        admitsHalf: () => arriving().length > 0,
      };
    }
  }
}
