/** Gives a VM that is off new UEFI variables, a new TPM, or both. This is the only way to blank state. */

import { z } from "zod";
import { emulatedTpm, flashOf, type StateVolumes } from "../../model/domain/firmware.ts";
import { parseDomain } from "../../model/domain/read.ts";
import { withStateVolumes } from "../../model/domain/volumes.ts";
import { FIRMWARES } from "../../model/hardware/choices.ts";
import { checkSystem } from "../../model/hardware/defaults.ts";
import { withHardware } from "../../model/hardware/edits.ts";
import { readHardware } from "../../model/hardware/read.ts";
import type { Vm } from "../../model/records/vm.ts";
import { poolAndName } from "../../model/storage/names.ts";
import { isActive, vmState } from "../../policy/vm_state.ts";
import { VM_STATUS } from "../../store/collections.ts";
import type { Reader } from "../../store/transaction.ts";
import { vmClaims } from "../claim/resources.ts";
import { makeVolumeWith } from "../making/volumes.ts";
import { requireClosed } from "../snapshot/volumes.ts";
import { type Attempt, mustFinish, taskKind } from "../task/task_kind.ts";
import { checkTpmIsUnmounted } from "../vm/conflicts.ts";
import { cannot, findVm } from "../vm/find.ts";
import { deliverState } from "./adopt.ts";
import { newTpm, stateVolumesFor } from "./make.ts";
import { rewrite } from "./tpm_volumes.ts";
import { newVariables } from "./variables.ts";

const ACTION = "reset the firmware of";

function findStopped(reader: Reader, domain: string): Vm {
  const vm = findVm(reader, domain);
  const status = reader.get(VM_STATUS, vm.uuid);
  if (isActive(vm, status) || vm.unfinished || vm.isMirror) {
    throw cannot(ACTION, vm, `it is in the state ${vmState(vm, status)}. Stop it first`);
  }
  checkTpmIsUnmounted(vm, ACTION);
  return vm;
}

/** A volume that is there stays, since snapshots may rest on it. */
async function replace(task: Attempt, vm: Vm, contents: ReadonlyMap<string, Uint8Array>): Promise<void> {
  const { cluster, cluster: { ceph } } = task;
  const present = new Map<string, Uint8Array>();
  for (const [volume, bytes] of contents) {
    if (!await ceph.volumes.info(...poolAndName(volume))) await makeVolumeWith(task, volume, bytes);
    else {
      await requireClosed(cluster, volume, `${ACTION} VM "${vm.name}"`, task.signal);
      present.set(volume, bytes);
    }
  }
  await mustFinish(task);
  for (const [volume, bytes] of present) {
    await ceph.fencing.breakLocks(volume);
    {
      await using opened = await ceph.volumes.open(...poolAndName(volume));
      if (opened.sizeBytes !== bytes.length) await opened.resize(bytes.length);
    }
    await rewrite(ceph, volume, bytes);
  }
}

export const resetFirmwareTask = taskKind({
  name: "vm.reset_firmware",
  params: z.object({
    domain: z.string(),
    variables: z.boolean(),
    tpm: z.boolean(),
    firmware: z.enum(FIRMWARES).optional(),
    uefi_vars: z.string().optional(),
  }),
  claims: (reader, { domain }) => vmClaims(reader, findStopped(reader, domain), "exclusive"),
  async run(task, { domain, variables, tpm, firmware, uefi_vars }) {
    const { cluster, cluster: { config, store } } = task;
    const vm = findStopped(store, domain);
    const xml = withHardware(config, vm.xml, (present) => ({ ...present, firmware: firmware ?? present.firmware }));
    checkSystem(readHardware(xml));
    const root = parseDomain(xml);
    const volumes = await stateVolumesFor(cluster, root);
    const state: StateVolumes = {
      ...variables && flashOf(root) && { nvram: volumes.nvram },
      ...tpm && emulatedTpm(root) && { tpm: volumes.tpm },
    };
    const parts = [state.nvram && "new UEFI variables", state.tpm && "a new TPM"].filter(Boolean);
    if (parts.length === 0) {
      throw cannot(
        ACTION,
        vm,
        `it has no ${[variables && "UEFI variables", tpm && "TPM"].filter(Boolean).join(" or ")}`,
      );
    }
    const contents = new Map<string, Uint8Array>();
    if (state.nvram) contents.set(state.nvram, await newVariables(cluster, root, uefi_vars));
    if (state.tpm) (await newTpm(cluster)).forEach((bytes, index) => contents.set(volumes.tpm[index]!, bytes));
    await replace(task, vm, contents);
    const result = `VM "${vm.name}" has ${parts.join(" and ")}.`;
    await store.allocate((transaction) =>
      deliverState(transaction, task, findVm(transaction, vm.uuid), withStateVolumes(xml, state), result)
    );
    return result;
  },
});
