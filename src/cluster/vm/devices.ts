/** Plugs a device into a running VM, or takes one out. The VM's stored XML only learns the addresses of its own devices. */

import { z } from "zod";
import { sleep } from "../../host/clock.ts";
import { HypervisorError } from "../../host/hypervisor/hypervisor.ts";
import { hasDevice, parseDevice, withDevice } from "../../model/domain/devices.ts";
import { emptyDrive } from "../../model/domain/disks.ts";
import { type DomainDisk, footprintOf, parseDomain, readDomain } from "../../model/domain/read.ts";
import { canPlug } from "../../model/hardware/choices.ts";
import { deviceWithKey, readHardware } from "../../model/hardware/read.ts";
import type { Claim } from "../../model/records/claim.ts";
import type { Task } from "../../model/records/task.ts";
import type { Footprint, Vm } from "../../model/records/vm.ts";
import { messageOf, Refusal } from "../../model/refusal.ts";
import { mayBeRunning } from "../../policy/vm_state.ts";
import { VM_STATUS, VMS, WORKERS } from "../../store/collections.ts";
import type { Reader, Transaction } from "../../store/transaction.ts";
import { vmClaims } from "../claim/resources.ts";
import type { Cluster } from "../cluster.ts";
import { checkVfs, withMigrationMethod } from "../sriov/uses.ts";
import type { TaskKind, TaskRun } from "../task/task_kind.ts";
import { addTask } from "../task/tasks.ts";
import { checkNameAndMacs, checkSoleWriter } from "./conflicts.ts";
import { cannot, findVm } from "./find.ts";
import { heldVm, holdVm, libvirtOf } from "./hold.ts";
import { pinnedTo } from "./pin.ts";

const HOLD_MS = 90_000;
/** How long a guest gets to let go of a device. */
const RELEASE_MS = 20_000;
const POLL_MS = 200;

const params = z.object({ domain: z.string() });
type Params = z.infer<typeof params>;

const claims = (reader: Reader, { domain }: Params): Claim[] => vmClaims(reader, findVm(reader, domain), "shared");

const notRunning = (action: string, vm: Vm): Refusal =>
  cannot(action, vm, `it is not running. "pvc vm modify" changes its devices for the next start`);

/** The owner writes no status during a hold, so the task may: others go by it to see which volumes are in use. */
function recordFootprint(transaction: Transaction, uuid: string, live: Footprint): void {
  const status = transaction.get(VM_STATUS, uuid);
  if (!status?.boot) return;
  // libvirt shows what `host-model` has come to stand for.
  const footprint = { ...live, cpu: status.boot.footprint.cpu };
  transaction.put(VM_STATUS, uuid, { ...status, boot: { ...status.boot, footprint } });
}

type Change = (vm: Vm, liveXml: string, device: string) => Promise<void>;

export async function changeDevices(task: TaskRun, domain: string, action: string, change: Change): Promise<void> {
  const { store } = task.cluster;
  const { uuid } = findVm(store, domain);
  const { vm } = await holdVm(task, uuid, { action, forMs: HOLD_MS }, (_, vm, isRunning) => {
    if (!isRunning) throw notRunning(action, vm);
  });
  const libvirt = libvirtOf(task, vm);
  const before = await libvirt.xml(uuid);
  if (before === null) throw notRunning(action, vm);
  const failure = await change(vm, before, task.secrets.xml ?? "").then(() => undefined, (error) => error);
  // A call that got no answer may yet take effect, so the larger footprint stands.
  if (!(failure instanceof HypervisorError && failure.kind === "unreachable")) {
    const after = await libvirt.xml(uuid);
    await store.transact((transaction) => {
      const released = { ...heldVm(task, transaction, uuid), hold: null };
      transaction.put(VMS, uuid, after === null ? released : pinnedTo(released, after));
      if (after !== null) recordFootprint(transaction, uuid, footprintOf(readDomain(after)));
    });
  }
  if (failure) throw failure instanceof Refusal ? failure : cannot(action, vm, messageOf(failure));
}

/** Comes before a held VM's running copy goes from `liveXml` to `xml`, and may refuse that. */
export function recordDevices(task: TaskRun, vm: Vm, liveXml: string, xml: string, action: string): Promise<void> {
  const [before, footprint] = [footprintOf(readDomain(liveXml)), footprintOf(readDomain(xml))];
  return task.cluster.store.allocate((transaction) => {
    const held = heldVm(task, transaction, vm.uuid);
    checkVfs(task.cluster.config, transaction.unchecked, { ...held, footprint }, before, action);
    transaction.put(VMS, vm.uuid, withMigrationMethod(held, footprint, before));
    checkNameAndMacs(transaction.unchecked, { ...vm, footprint }, action);
    checkSoleWriter(transaction.unchecked, { ...vm, footprint }, action);
    recordFootprint(transaction, vm.uuid, footprint);
  });
}

export const attachDeviceTask: TaskKind<Params> = {
  name: "vm.device_attach",
  params,
  claims,
  async run(task, { domain }) {
    const action = "attach the device to";
    await changeDevices(task, domain, action, async (vm, liveXml, device) => {
      await recordDevices(task, vm, liveXml, withDevice(liveXml, device), action);
      await libvirtOf(task, vm).attach(vm.uuid, device);
    });
    return `Attached the device to VM "${domain}".`;
  },
};

/** The running copy's drive with no CD, unless the drive itself can go and is meant to. */
function emptiedDrive(vm: Vm, liveXml: string, { target = "", bus = "", device }: DomainDisk): string | undefined {
  const stays = !canPlug(bus) || readHardware(vm.xml).drives.some((one) => one.target === target && !one.source);
  const drive = device === "cdrom" && stays ? deviceWithKey(parseDomain(liveXml), target) : undefined;
  if (drive) emptyDrive(drive);
  return drive?.toString();
}

export const detachDeviceTask: TaskKind<Params> = {
  name: "vm.device_detach",
  params,
  claims,
  async run(task, { domain }) {
    const { clock } = task.cluster;
    await changeDevices(task, domain, "detach the device from", async (vm, liveXml, device) => {
      // libvirt goes by the target alone, and after an edit of the XML that can be another disk's.
      const { disks } = readDomain(withDevice(liveXml, device));
      const asked = parseDevice(device).nodeName === "disk" ? disks.at(-1) : undefined;
      const found = disks.find(({ target }) => target === asked?.target);
      if (asked?.source && found?.source !== asked.source) throw new Error(`its ${asked.target} is ${found?.source}`);
      const libvirt = libvirtOf(task, vm);
      const emptied = found && emptiedDrive(vm, liveXml, found);
      if (emptied) return await libvirt.update(vm.uuid, emptied);
      await libvirt.detach(vm.uuid, device);
      for (const deadlineMs = clock.monotonicMs() + RELEASE_MS;; await sleep(clock, POLL_MS)) {
        const xml = await libvirt.xml(vm.uuid);
        if (xml === null || !hasDevice(xml, device)) return;
        if (clock.monotonicMs() > deadlineMs) throw new Error("the guest does not let go of it. Restart the VM");
      }
    });
    return `Detached the device from VM "${domain}".`;
  },
};

/** The XML travels as a secret, because a device can hold a password. */
export function changeDevice(
  cluster: Cluster,
  name: string,
  { change, xml, requestedBy }: { change: "attach" | "detach"; xml: string; requestedBy: string },
): Promise<Task> {
  parseDevice(xml);
  return cluster.store.transact((transaction) => {
    const vm = findVm(transaction, name);
    if (!mayBeRunning(transaction.unchecked.get(VM_STATUS, vm.uuid))) throw notRunning("change a device of", vm);
    const node = transaction.get(WORKERS, vm.owner) ? vm.owner : undefined;
    const kind = change === "attach" ? attachDeviceTask : detachDeviceTask;
    return addTask(cluster, transaction, kind, { domain: vm.name }, { requestedBy, node, secrets: { xml } });
  });
}
