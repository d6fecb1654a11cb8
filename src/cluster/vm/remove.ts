/** Takes a VM out of the cluster, with or without its volumes. */

import { readDomain } from "../../model/domain/read.ts";
import type { Vm } from "../../model/records/vm.ts";
import { messageOf, Refusal } from "../../model/refusal.ts";
import { poolAndName } from "../../model/storage/names.ts";
import { mayBeRunning } from "../../policy/vm_state.ts";
import { CONSOLE_REQUESTS, CONSOLES, VM_STATUS, VMS } from "../../store/collections.ts";
import type { Cluster } from "../cluster.ts";
import { whyNodeIsDown } from "../node/find.ts";
import { checkUnlocked } from "../snapshot/locks.ts";
import { vmSnapshotsOfVolume } from "../snapshot/records.ts";
import { dropSnapshotsOf } from "../snapshot/remove.ts";
import { usersOfVolume } from "./conflicts.ts";
import { cannot, findVm } from "./find.ts";
import { untilOff } from "./outcome.ts";
import { requestOff } from "./power.ts";

export interface Removal {
  vm: Vm;
  removedVolumes: string[];
  /** Volumes that it only reads, such as an installer, or that another VM has too. */
  keptVolumes: string[];
}

async function removeVolumes({ store, ceph }: Cluster, vm: Vm): Promise<string[]> {
  const removed: string[] = [];
  for (const { kind, source, writable } of readDomain(vm.xml).disks) {
    if (kind !== "rbd" || !source || !writable) continue;
    await store.catchUp();
    if (usersOfVolume(store, source).some((user) => user.uuid !== vm.uuid)) continue;
    if (vmSnapshotsOfVolume(store, source).some(({ vmUuid }) => vmUuid !== vm.uuid)) continue;
    const volume = poolAndName(source);
    try {
      if (await ceph.volumes.info(...volume)) await ceph.volumes.remove(...volume);
    } catch (error) {
      const advice = `Run "pvc vm remove" again, or "pvc vm undefine" to keep the volume`;
      throw new Refusal(
        "failed",
        `VM "${vm.name}" is stopped, but its volume ${source} is not removed: ${messageOf(error)}. ${advice}.`,
      );
    }
    removed.push(source);
  }
  return removed;
}

/** Pulls the VM's plug first. The record goes last, so a removal that is interrupted can be run again. */
export async function removeVm(
  cluster: Cluster,
  name: string,
  { deleteVolumes }: { deleteVolumes: boolean },
): Promise<Removal> {
  const { store } = cluster;
  const vm = await untilOff(
    cluster,
    await store.allocate((transaction) => {
      const found = findVm(transaction, name);
      const down = whyNodeIsDown(transaction.unchecked, found.owner);
      if (down && mayBeRunning(transaction.get(VM_STATUS, found.uuid))) {
        throw cannot(
          "remove",
          found,
          `its node ${found.owner} ${down}, and it may still run there. Bring the node back, or fence it`,
        );
      }
      checkUnlocked(transaction.unchecked, found, "remove");
      return requestOff(transaction, { ...found, unfinished: "delete" }, "stop", false);
    }),
  );
  const removedVolumes = deleteVolumes ? await removeVolumes(cluster, vm) : [];
  await dropSnapshotsOf(cluster, vm, { keepInCeph: !deleteVolumes });
  await store.transact((transaction) => {
    if (transaction.get(VMS, vm.uuid)?.unfinished !== "delete") return;
    if (mayBeRunning(transaction.get(VM_STATUS, vm.uuid))) throw cannot("remove", vm, "it is still running. Try again");
    for (const collection of [VMS, VM_STATUS, CONSOLE_REQUESTS]) transaction.delete(collection, vm.uuid);
  });
  // Nobody writes the console of a VM that is gone, so what is fetched now stays current.
  const console = await store.fetch(CONSOLES, vm.uuid);
  if (console) await store.transact((transaction) => transaction.replace(CONSOLES, vm.uuid, console, undefined));
  return { vm, removedVolumes, keptVolumes: vm.footprint.volumes.filter((volume) => !removedVolumes.includes(volume)) };
}
