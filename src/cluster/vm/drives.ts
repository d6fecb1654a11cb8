/** Puts CDs into a VM's drives and takes them out: in its XML, and at once if it runs. */

import { z } from "zod";
import { seedOf } from "../../model/cloud_init/domain.ts";
import { parseDomain } from "../../model/domain/read.ts";
import { withDrive } from "../../model/hardware/defaults.ts";
import { hardwareEdits, withEdits } from "../../model/hardware/edits.ts";
import type { Drive, Hardware } from "../../model/hardware/hardware.ts";
import { deviceWithKey, readHardware } from "../../model/hardware/read.ts";
import type { Vm } from "../../model/records/vm.ts";
import { messageOf, Refusal } from "../../model/refusal.ts";
import { mayBeRunning } from "../../policy/vm_state.ts";
import { VM_STATUS } from "../../store/collections.ts";
import { checkUnclaimed } from "../claim/claims.ts";
import { vmClaims, volumeClaims } from "../claim/resources.ts";
import type { Cluster } from "../cluster.ts";
import { taskKind } from "../task/task_kind.ts";
import { submitTask, untilTaskSucceeds } from "../task/tasks.ts";
import { changeDevices, recordDevices } from "./devices.ts";
import { cannot, findVm } from "./find.ts";
import { changeHardware } from "./hardware.ts";
import { libvirtOf } from "./hold.ts";

/** Without the one that holds its seed for cloud-init. */
export function drivesOf(vm: Vm, { drives } = readHardware(vm.xml)): Drive[] {
  const seed = seedOf(vm.xml)?.volume;
  return drives.filter(({ source }) => source !== seed);
}

const withMedium = (hardware: Hardware, drive: Drive): Hardware => ({
  ...hardware,
  drives: hardware.drives.some(({ target }) => target === drive.target)
    ? hardware.drives.map((one) => one.target === drive.target ? { ...one, source: drive.source } : one)
    : [...hardware.drives, drive],
});

/** Makes a drive of the running VM hold what the stored XML says. */
export const changeMediumTask = taskKind({
  name: "vm.change_medium",
  params: z.object({ domain: z.string(), drive: z.string() }),
  claims: (reader, { domain }) => vmClaims(reader, findVm(reader, domain), "shared"),
  async run(task, { domain, drive: target }) {
    const action = "change the CD of";
    await changeDevices(task, domain, action, async (vm, liveXml) => {
      const [drive, live] = [drivesOf(vm).find((one) => one.target === target), readHardware(liveXml)];
      const [edit] = drive ? hardwareEdits(live, withMedium(live, drive)) : [];
      if (!edit) return;
      if (!edit.live) throw new Error(`a drive on ${drive?.bus} cannot be plugged in while it runs`);
      const xml = withEdits(task.cluster.config, liveXml, [edit]);
      await recordDevices(task, vm, liveXml, xml, action);
      await libvirtOf(task, vm)[edit.live.call](vm.uuid, String(deviceWithKey(parseDomain(xml), target)));
    });
    return `Changed the CD in ${target} of VM "${domain}".`;
  },
});

function namedDrive(vm: Vm, drives: Drive[], target: string, action: string): Drive {
  const drive = drives.find((one) => one.target === target);
  if (drive) return drive;
  throw cannot(
    action,
    vm,
    `it has no CD drive ${target}. It has: ${drives.map((one) => one.target).join(", ") || "none"}`,
  );
}

/** The one drive among `candidates`, if there is one. */
function onlyDrive(vm: Vm, candidates: Drive[], action: string): Drive | undefined {
  if (candidates.length <= 1) return candidates[0];
  throw cannot(action, vm, `${candidates.map(({ target }) => target).join(" and ")} hold one. Name the drive`);
}

function driveForInsert(vm: Vm, present: Hardware, target: string | undefined): Drive {
  const [drives, action] = [drivesOf(vm, present), "put a CD into"];
  if (target !== undefined) return namedDrive(vm, drives, target, action);
  // Only SCSI takes a new drive while the guest runs.
  const bus = present.disks.some((disk) => disk.bus === "scsi") ? "scsi" : undefined;
  return drives.find(({ source }) => source === null) ?? onlyDrive(vm, drives, action) ??
    withDrive(present, null, bus).drives.at(-1)!;
}

function driveForEject(vm: Vm, present: Hardware, target: string | undefined): Drive {
  const [drives, action] = [drivesOf(vm, present), "take a CD out of"];
  if (target !== undefined) return namedDrive(vm, drives, target, action);
  const drive = onlyDrive(vm, drives.filter(({ source }) => source !== null), action) ?? drives[0];
  if (!drive) throw cannot(action, vm, "it has no CD drive");
  return drive;
}

export interface MediumChange {
  /** `pool/name`, perhaps with `@snapshot`. Null ejects. */
  source: string | null;
  /** Left out, it is the first that is empty, or the only one. A VM that has none gets one. */
  drive?: string;
  requestedBy: string;
}

/** Resolves to the VM and its drive. */
export async function changeMedium(
  cluster: Cluster,
  name: string,
  { source, drive: target, requestedBy }: MediumChange,
) {
  let drive = "";
  const { vm } = await changeHardware(cluster, name, (present, vm, reader) => {
    if (source !== null) checkUnclaimed(reader, volumeClaims(source, "shared"), `put a CD into VM "${vm.name}"`);
    const chosen = (source === null ? driveForEject : driveForInsert)(vm, present, target);
    drive = chosen.target;
    return withMedium(present, { ...chosen, source });
  });
  if (!mayBeRunning(cluster.store.get(VM_STATUS, vm.uuid))) return { vm, drive };
  const { id } = await submitTask(cluster, changeMediumTask, { domain: vm.name, drive }, { requestedBy });
  await untilTaskSucceeds(cluster, id).catch((error) => {
    throw new Refusal("failed", `${messageOf(error)} The change is stored, and takes effect at the VM's next boot.`);
  });
  return { vm, drive };
}
