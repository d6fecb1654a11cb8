/** Finds a VM by its exact name or its UUID. */

import type { Vm } from "../../model/records/vm.ts";
import { Refusal, type RefusalOptions } from "../../model/refusal.ts";
import { canonicalUuid } from "../../model/values/names.ts";
import { VMS } from "../../store/collections.ts";
import type { Reader } from "../../store/transaction.ts";

/** Positions in a list of VMs. */
interface NameIndex {
  names: readonly string[];
  positions: Map<string, number>;
  inOrder?: readonly number[];
}

/** The store gives a new list whenever a VM changes, so an index lasts as long as it is right. */
const indexes = new WeakMap<readonly Vm[], NameIndex>();
/** Few changes touch a name, so this one usually fits the next list too. */
let newest: NameIndex | undefined;

function indexOf(vms: readonly Vm[]): NameIndex {
  const known = indexes.get(vms);
  if (known) return known;
  if (newest?.names.length !== vms.length || newest.names.some((name, position) => name !== vms[position]?.name)) {
    const names = vms.map(({ name }) => name);
    newest = { names, positions: new Map(names.map((name, position) => [name, position])) };
  }
  indexes.set(vms, newest);
  return newest;
}

/** By code unit, as PVC sorts. */
export function vmsInNameOrder(reader: Reader): Vm[] {
  const vms = reader.list(VMS);
  const index = indexOf(vms);
  const { names } = index;
  index.inOrder ??= [...names.keys()].sort((a, b) => names[a]! < names[b]! ? -1 : names[a]! > names[b]! ? 1 : 0);
  return index.inOrder.map((position) => vms[position] as Vm);
}

export function lookUpVm(reader: Reader, nameOrUuid: string): Vm | undefined {
  const vms = reader.list(VMS);
  const position = indexOf(vms).positions.get(nameOrUuid);
  const uuid = position === undefined ? canonicalUuid(nameOrUuid) : vms[position]?.uuid;
  return uuid === undefined ? undefined : reader.get(VMS, uuid);
}

export function findVm(reader: Reader, nameOrUuid: string): Vm {
  const vm = lookUpVm(reader, nameOrUuid);
  if (!vm) throw new Refusal("missing", `There is no VM "${nameOrUuid}". "pvc vm list" shows the names.`);
  return vm;
}

/** The refusal of an action on a VM, as in: Cannot start VM "web1": hv2 has 512 MiB free and it needs 2048. */
export function cannot(action: string, { name }: { name: string }, problem: string, options?: RefusalOptions): Refusal {
  return new Refusal("invalid", `Cannot ${action} VM "${name}": ${problem}.`, options);
}
