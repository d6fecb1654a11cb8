/** A VM's hardware, its CD drives, and the state of its firmware. */

import { giveSeedTask } from "../../../../cluster/cloud_init/seed.ts";
import { lacksStateVolumes, nodeOfState } from "../../../../cluster/firmware/adopt.ts";
import { resetFirmwareTask } from "../../../../cluster/firmware/reset.ts";
import { findIso, imageInSource, sourceOfImage } from "../../../../cluster/image/find.ts";
import { findVolume, volumeAt } from "../../../../cluster/storage/find.ts";
import { changeMedium, drivesOf } from "../../../../cluster/vm/drives.ts";
import { findVm } from "../../../../cluster/vm/find.ts";
import { type Changed, setBootOrder, setHardware } from "../../../../cluster/vm/hardware.ts";
import type { System } from "../../../../model/hardware/hardware.ts";
import { readHardware } from "../../../../model/hardware/read.ts";
import { requireRole } from "../../../../model/values/role.ts";
import type { Message } from "../../../../protocol/replies/message.ts";
import type { ParamsOf } from "../../../../protocol/types.ts";
import { VM_STATUS } from "../../../../store/collections.ts";
import { requireConfirmation } from "../../request/confirmation.ts";
import { type CallOf, implement } from "../../request/route.ts";
import { whenItApplies } from "./definition.ts";
import { acceptVmTask } from "./tasks.ts";

export function systemIn(params: Pick<ParamsOf<"vm.hardware.set">, keyof System>): Partial<System> {
  const { os, firmware, tpm, machine, cpu } = params;
  return { os, firmware, tpm, machine: machine || undefined, cpu: cpu || undefined };
}

function changeReply({ vm, edits }: Changed, restart = false): Message {
  if (edits.length === 0) return { message: `VM "${vm.name}" has that hardware already. Nothing was done.` };
  const changes = edits.map(({ summary }) => summary).join("; ");
  return { message: `Modified VM "${vm.name}" (${changes}).${whenItApplies(vm, restart)}` };
}

async function sourceOfIso({ cluster, role, params: { iso, pool } }: CallOf<"vm.cdrom.insert">): Promise<string> {
  if (!iso.includes("/")) return sourceOfImage(await findIso(cluster, iso, pool || undefined));
  requireRole(role, "admin", "Showing a guest a volume that is no image");
  await findVolume(cluster, volumeAt(iso));
  return iso;
}

export const vmHardwareRoutes = [
  implement("vm.hardware.get", ({ cluster: { store }, path }) => {
    const vm = findVm(store, path.vm);
    return {
      ...readHardware(vm.xml),
      state_volumes: vm.footprint.stateVolumes ?? [],
      state_on_node: lacksStateVolumes(vm) ? nodeOfState(vm, store.get(VM_STATUS, vm.uuid)) : null,
    };
  }),
  implement("vm.hardware.set", async ({ cluster, path, params }) => {
    const { vcpus, memory, bus: buses, card: cards, restart } = params;
    const request = { ...systemIn(params), vcpus, memory, buses, cards };
    return changeReply(await setHardware(cluster, path.vm, request, restart), restart);
  }),
  implement(
    "vm.boot-order.set",
    async ({ cluster, path, params }) => changeReply(await setBootOrder(cluster, path.vm, params.device)),
  ),
  implement(
    "vm.cdrom.list",
    ({ cluster, path }) =>
      drivesOf(findVm(cluster.store, path.vm)).map(({ target, bus, source }) => (
        { drive: target, bus, source, image: imageInSource(source) }
      )),
  ),
  implement("vm.cdrom.insert", async (call) => {
    const { cluster, path, params, caller } = call;
    const change = { source: await sourceOfIso(call), drive: params.drive || undefined, requestedBy: caller };
    const { vm, drive } = await changeMedium(cluster, path.vm, change);
    return { message: `Put "${params.iso}" into the drive ${drive} of VM "${vm.name}".` };
  }),
  implement("vm.cdrom.eject", async ({ cluster, path, params, caller }) => {
    const change = { source: null, drive: params.drive || undefined, requestedBy: caller };
    const { vm, drive } = await changeMedium(cluster, path.vm, change);
    return { message: `The drive ${drive} of VM "${vm.name}" is empty.` };
  }),
  implement("vm.firmware.reset", (call) => {
    const { firmware, tpm } = call.params;
    requireConfirmation(call.params);
    const uefi_vars = call.params.uefi_vars || undefined;
    const variables = call.params.variables || !!firmware || !!uefi_vars;
    const isAll = !variables && !tpm;
    return acceptVmTask(call, resetFirmwareTask, {
      variables: variables || isAll,
      tpm: tpm || isAll,
      firmware,
      uefi_vars,
    });
  }),
  implement("vm.seed.add", (call) => acceptVmTask(call, giveSeedTask, {})),
];
