/** Changes a VM's XML or its name. A running VM gets the new XML at its next boot. */

import { withName } from "../../model/domain/edits.ts";
import { exclusive } from "../../model/records/claim.ts";
import type { Vm } from "../../model/records/vm.ts";
import { checkName } from "../../model/values/names.ts";
import { Bookings } from "../../policy/placement.ts";
import { isActive, vmState } from "../../policy/vm_state.ts";
import { VM_STATUS, VMS } from "../../store/collections.ts";
import type { Transaction } from "../../store/transaction.ts";
import { checkUnclaimed } from "../claim/claims.ts";
import type { Cluster } from "../cluster.ts";
import { needsAdoption } from "../firmware/adopt.ts";
import { guestOf, inventoryOf } from "../inventory.ts";
import { checkVfs, withMigrationMethod } from "../sriov/uses.ts";
import { checkNameAndMacs, checkSoleWriter, checkStateIsOwn, checkVmUnclaimed } from "./conflicts.ts";
import { fromXml } from "./define.ts";
import { cannot, findVm } from "./find.ts";

export interface ModifyOptions {
  /** Restart it, if it runs. */
  restart?: boolean;
  /** Refuses the change unless this accepts the VM as it is stored, so that an editor overwrites nobody's work. */
  unchanged?: (vm: Vm) => boolean;
}

/** A VM that has not grown is never refused, even on a node that is overfull. */
function checkGrowth({ config }: Cluster, transaction: Transaction, before: Vm, after: Vm): void {
  if (after.footprint.memoryMiB <= before.footprint.memoryMiB && after.footprint.vcpus <= before.footprint.vcpus) {
    return;
  }
  const bookings = new Bookings(inventoryOf(config, transaction.unchecked, { without: after.uuid }));
  const guest = guestOf(config, after, transaction.unchecked.get(VM_STATUS, after.uuid));
  const hosts = bookings.hosts.filter((host) => !guest.active || host.name === guest.node);
  const misfits = hosts.map((host) => bookings.misfit(guest, host));
  if (!misfits.includes(null)) throw cannot("modify", after, `${misfits.join("; ")}. Give it less, or move it first`);
}

/** `vm` with other XML, checked in a transaction of `Store.allocate`. The caller stores it, and may be `task`. */
export function withXml(cluster: Cluster, transaction: Transaction, vm: Vm, xml: string, task?: string): Vm {
  const changed = { ...vm, ...fromXml(cluster.random, xml, vm) };
  if (changed.uuid !== vm.uuid) {
    throw cannot("modify", vm, `the XML has the UUID ${changed.uuid}, and must keep ${vm.uuid}`);
  }
  if (changed.name !== vm.name) {
    throw cannot("modify", vm, `the XML has the name "${changed.name}". Use "pvc vm rename"`);
  }
  checkNameAndMacs(transaction.unchecked, changed, "modify");
  checkStateIsOwn(transaction.unchecked, changed, "modify");
  if (vm.wanted === "start") checkSoleWriter(transaction.unchecked, changed, "modify", task);
  checkVfs(cluster.config, transaction.unchecked, changed, vm.footprint, "modify");
  checkGrowth(cluster, transaction, vm, changed);
  return withMigrationMethod(changed, changed.footprint, vm.footprint);
}

/** A VM that is off stays so. */
export function withRestart(vm: Vm): Vm {
  return vm.wanted === "start" ? { ...vm, request: vm.request + 1, restartRequest: vm.request + 1 } : vm;
}

export function modifyVm(cluster: Cluster, name: string, xml: string, options: ModifyOptions = {}): Promise<Vm> {
  return cluster.store.allocate((transaction) => {
    const vm = findVm(transaction, name);
    if (options.unchanged?.(vm) === false) {
      throw cannot("modify", vm, "someone else has changed it meanwhile. Edit it again");
    }
    checkVmUnclaimed(transaction.unchecked, vm, "modify");
    const edited = withXml(cluster, transaction, vm, xml);
    const changed = options.restart ? withRestart(edited) : edited;
    transaction.put(VMS, vm.uuid, changed);
    return changed;
  });
}

/** Its volumes keep their names. */
export function renameVm({ store }: Cluster, name: string, newName: string): Promise<Vm> {
  return store.allocate((transaction) => {
    const vm = findVm(transaction, name);
    const status = transaction.get(VM_STATUS, vm.uuid);
    if (isActive(vm, status) || vm.unfinished) {
      throw cannot("rename", vm, `it is in the state ${vmState(vm, status)}. Shut it down first`);
    }
    // libvirt has named the file of its UEFI variables after it.
    if (needsAdoption(transaction.unchecked, vm)) {
      throw cannot("rename", vm, "the state of its firmware is not in Ceph yet. Try again", { code: "busy" });
    }
    const names = [vm.name, newName].map((one) => exclusive("name", one));
    checkUnclaimed(transaction.unchecked, [exclusive("vm", vm.uuid), ...names], `rename VM "${vm.name}"`);
    const renamed = { ...vm, name: checkName(newName, "VM name"), xml: withName(vm.xml, newName) };
    checkNameAndMacs(transaction.unchecked, renamed, `rename "${vm.name}" to`);
    transaction.put(VMS, vm.uuid, renamed);
    return renamed;
  });
}
