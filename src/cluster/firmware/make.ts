/** Makes the volumes for a VM's UEFI variables and TPM. */

import { missingState, type StateVolumes } from "../../model/domain/firmware.ts";
import { describeDomain, footprintOf, parseDomain } from "../../model/domain/read.ts";
import { poolAndName } from "../../model/storage/names.ts";
import type { Element } from "../../model/text/xml.ts";
import type { Cluster } from "../cluster.ts";
import { makeVolumeWith } from "../making/volumes.ts";
import { allEnded } from "../snapshot/volumes.ts";
import { volumePools } from "../storage/find.ts";
import type { Attempt } from "../task/task_kind.ts";
import { cannot } from "../vm/find.ts";
import { TPM_FILE_SYSTEM_BYTES, TPM_VOLUME_BYTES, tpmContents } from "./tpm_volumes.ts";
import { newVariables } from "./variables.ts";

/** Leaves room for the rest of a volume's name, and of its scratch name. */
const NAME_CHARACTERS = 40;

/** In the pool of `neighbour`. It ends as the UUID does, so a VM finds it again after `undefine`, and a namesake never does. */
export function stateVolumeName(
  neighbour: string,
  { name, uuid }: { name: string; uuid?: string },
  part: string,
): string {
  const stem = [...name.replaceAll("@", "_")].slice(0, NAME_CHARACTERS).join("");
  return `${poolAndName(neighbour)[0]}/${stem}_${part}_${uuid?.slice(-8)}`;
}

/** Those that the XML names, and names for the others. */
export async function stateVolumesFor(cluster: Cluster, root: Element): Promise<Required<StateVolumes>> {
  const domain = describeDomain(root);
  const { exclusiveVolumes, volumes } = footprintOf(domain);
  const neighbour = exclusiveVolumes[0] ?? volumes[0] ?? (await volumePools(cluster))[0]?.name;
  if (!neighbour) {
    throw cannot("keep the firmware's state of", domain, `there is no pool. "pvc storage pool add" makes one`);
  }
  const named = (part: string): string => stateVolumeName(neighbour, domain, part);
  return { nvram: named("nvram"), tpm: [named("tpm0"), named("tpm1")], ...domain.stateVolumes };
}

/** What the two volumes of a TPM begin with. Without `directory`, libvirt makes the TPM at its first start. */
export async function newTpm({ firmwareFiles }: Cluster, directory?: string): Promise<[Uint8Array, Uint8Array]> {
  const fileSystem = await firmwareFiles.fileSystem(TPM_FILE_SYSTEM_BYTES, directory);
  return [tpmContents(fileSystem, { generation: 1, isNew: directory === undefined }), new Uint8Array(TPM_VOLUME_BYTES)];
}

export interface StateSources {
  variables(root: Element): Promise<Uint8Array>;
  tpmDirectory(): Promise<string | undefined>;
}

export const newState = (cluster: Cluster, variablesImage?: string): StateSources => ({
  variables: (root) => newVariables(cluster, root, variablesImage),
  tpmDirectory: () => Promise.resolve(undefined),
});

/** Makes those that the XML needs and names none for, and resolves to them. They are in the task's ledger. */
export async function makeMissingState(task: Attempt, xml: string, sources: StateSources): Promise<StateVolumes> {
  const { cluster } = task;
  const root = parseDomain(xml);
  const missing = missingState(root);
  if (!missing.nvram && !missing.tpm) return {};
  const { nvram, tpm } = await stateVolumesFor(cluster, root);
  const isNew = async (volume: string): Promise<boolean> => {
    if (!await cluster.ceph.volumes.info(...poolAndName(volume))) return true;
    task.note(`The volume ${volume} is left from when this VM was defined before, and is used as it is.`);
    return false;
  };
  async function makeVariables(): Promise<void> {
    if (missing.nvram && await isNew(nvram)) await makeVolumeWith(task, nvram, await sources.variables(root));
  }
  async function makeTpm(): Promise<void> {
    if (!missing.tpm || (await Promise.all(tpm.map(isNew))).includes(false)) return;
    const contents = await newTpm(cluster, await sources.tpmDirectory());
    await allEnded(tpm.map((volume, index) => makeVolumeWith(task, volume, contents[index]!)));
  }
  await allEnded([makeVariables(), makeTpm()]);
  return { ...missing.nvram && { nvram }, ...missing.tpm && { tpm } };
}
