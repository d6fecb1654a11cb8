/** A VM's settings outside its XML, and its tags. */

import { checkName } from "../../model/values/names.ts";
import type { Vm, VmMeta } from "../../model/records/vm.ts";
import { Refusal } from "../../model/refusal.ts";
import { VMS } from "../../store/collections.ts";
import type { Reader } from "../../store/transaction.ts";
import type { Cluster } from "../cluster.ts";
import { findNode } from "../node/find.ts";
import { cannot, findVm } from "./find.ts";

/** libvirt's limit. */
const MAX_DOWNTIME_MS = 2_000_000;

/** `meta` with `changes` checked and applied. An undefined value changes nothing. */
export function changedMeta(reader: Reader, meta: VmMeta, changes: Partial<VmMeta>): VmMeta {
  const { nodeLimit, maxDowntimeMs, antiAffinity, profile, priority } = changes;
  for (const node of nodeLimit ?? []) findNode(reader, node, "invalid");
  if (
    maxDowntimeMs !== undefined &&
    !(Number.isInteger(maxDowntimeMs) && maxDowntimeMs > 0 && maxDowntimeMs <= MAX_DOWNTIME_MS)
  ) {
    throw new Refusal(
      "invalid",
      `The maximum downtime cannot be ${maxDowntimeMs}. Give 1 to ${MAX_DOWNTIME_MS} milliseconds.`,
    );
  }
  if (priority !== undefined && !Number.isSafeInteger(priority)) {
    throw new Refusal("invalid", `The priority cannot be ${priority}. Give a whole number; higher recovers first.`);
  }
  if (antiAffinity != null) checkName(antiAffinity, "group name");
  if (profile != null) checkName(profile, "profile name");
  return { ...meta, ...Object.fromEntries(Object.entries(changes).filter(([, value]) => value !== undefined)) };
}

export function setVmMeta({ store }: Cluster, name: string, changes: Partial<VmMeta>): Promise<Vm> {
  return store.transact((transaction) => {
    const vm = findVm(transaction, name);
    const changed = { ...vm, meta: changedMeta(transaction, vm.meta, changes) };
    transaction.put(VMS, vm.uuid, changed);
    return changed;
  });
}

export function userTag(name: string, isProtected: boolean): Vm["tags"][number] {
  return { name: checkName(name, "tag"), type: "user", protected: isProtected };
}

/** Adding a tag that is there can protect it, but never takes its protection away. */
export function addVmTag(
  { store }: Cluster,
  name: string,
  tag: string,
  options: { protected?: boolean } = {},
): Promise<void> {
  return store.transact((transaction) => {
    const vm = findVm(transaction, name);
    const present = vm.tags.find((other) => other.name === tag);
    const added = userTag(tag, !!options.protected || !!present?.protected);
    const tags = present
      ? vm.tags.map((other) => other === present ? { ...present, protected: added.protected } : other)
      : [...vm.tags, added];
    transaction.put(VMS, vm.uuid, { ...vm, tags });
  });
}

export function removeVmTag({ store }: Cluster, name: string, tag: string): Promise<void> {
  return store.transact((transaction) => {
    const vm = findVm(transaction, name);
    const present = vm.tags.find((other) => other.name === tag);
    const action = `remove the tag "${tag}" from`;
    if (!present) throw cannot(action, vm, `it has no such tag. "pvc vm tag get" shows its tags`);
    if (present.protected) throw cannot(action, vm, "the tag is protected");
    transaction.put(VMS, vm.uuid, { ...vm, tags: vm.tags.filter((other) => other !== present) });
  });
}
