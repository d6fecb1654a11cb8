/** The little that the product leaves to an admin after a storm. The admin follows its advice once, and that must work. */

import type { Vm } from "../../../src/model/records/vm.ts";
import { BARRED_BY_LIBRBD } from "../../twins/ceph/clients.ts";
import type { Qemu } from "../../twins/hypervisor/libvirt.ts";
import { issue } from "../commands.ts";
import type { Simulation } from "../simulation.ts";
import type { StorageCommand } from "./commands.ts";
import type { Contents } from "./contents.ts";
import type { StorageWorld } from "./storage_world.ts";

function adviceFor(
  { chance }: Simulation,
  { near }: StorageWorld,
  site: Contents,
  vm: Vm,
): [string, StorageCommand] | undefined {
  const via = site.cluster.names[0]!;
  const snapshots = site.records.snapshotsOf(vm);
  const whole = snapshots.findLast(({ state }) => state === "ready");
  const rollback = whole && { kind: "vm.rollback_snapshot", vm: vm.name, name: whole.name } as const;
  if (!snapshots.some(({ state }) => state === "receiving")) return undefined;
  // "Only a part of the snapshot has arrived. Send it again, or go back with pvc vm snapshot rollback."
  const source = near.records.vm(vm.uuid);
  const canSend = source && !source.unfinished && source.footprint.volumes.join() === vm.footprint.volumes.join();
  if (canSend && (!rollback || chance.odds(0.5))) return ["hv1", { kind: "vm.create_mirror", vm: vm.name }];
  return [via, rollback ?? { kind: "vm.remove", vm: vm.name }];
}

const restarted = new WeakSet<Qemu>();

/** docs/high-availability.md lists this under "Not covered". A guest that is broken in any other way is left so. */
export function restartBarredGuests(simulation: Simulation, via: string): void {
  for (const qemu of simulation.cluster.hypervisors.qemus()) {
    if (qemu.brokenBy !== BARRED_BY_LIBRBD || restarted.has(qemu)) continue;
    restarted.add(qemu);
    void issue(simulation, via, { kind: "restart", vm: qemu.name }).then((isDone) => isDone || restarted.delete(qemu));
  }
}

/** Returns whether there was anything to do. */
export function followAdvice(simulation: Simulation, storage: StorageWorld): boolean {
  const advice = storage.sites.flatMap((site) =>
    site.records.vms.all().map((vm) => adviceFor(simulation, storage, site, vm)).filter((one) => one !== undefined)
  );
  for (const [via, command] of advice) void issue(simulation, via, command);
  return advice.length > 0;
}
