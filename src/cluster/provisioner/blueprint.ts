/** Works out what a profile gives a VM, and checks all of it. Nothing is made here. */

import { z } from "zod";
import { randomMac, randomUuid } from "../../host/random.ts";
import { templateMacs } from "../../model/catalogue/mac_template.ts";
import { parseScriptArguments } from "../../model/catalogue/script_arguments.ts";
import { bridgeOf } from "../../model/catalogue/script_data.ts";
import { checkName, isPlainName, PLAIN_NAME_RULE } from "../../model/values/names.ts";
import { firstMistake } from "../../model/domain/mistakes.ts";
import { defaultsFor, withInstallers } from "../../model/hardware/defaults.ts";
import { withHardware } from "../../model/hardware/edits.ts";
import { newDomainXml } from "../../model/hardware/new_xml.ts";
import type { VmMeta } from "../../model/records/vm.ts";
import { Refusal } from "../../model/refusal.ts";
import { checkStorageName } from "../../model/storage/names.ts";
import { Transaction } from "../../store/transaction.ts";
import { type ResolvedProfile, resolveProfile } from "../catalogue/profiles.ts";
import type { Cluster } from "../cluster.ts";
import { checkNameIsFree } from "../making/new_vm.ts";
import { newSystem } from "../making/system.ts";
import { requireNetwork } from "../network/find.ts";
import { findVolume, pathOfVolume, volumeAt, type VolumeName } from "../storage/find.ts";
import { checkRoom } from "../storage/room.ts";
import { usersOfVolume } from "../vm/conflicts.ts";
import { addVm } from "../vm/define.ts";
import { cannot } from "../vm/find.ts";
import { requestStart } from "../vm/power.ts";

/** The names are those that PVC shows in its list of tasks. */
export const provisionParams = z.object({
  vm_name: z.string(),
  profile_name: z.string(),
  define_vm: z.boolean(),
  start_vm: z.boolean(),
  /** Volumes with installers, as `pool/name`: one, or a list. */
  iso: z.union([z.string(), z.array(z.string())]).optional(),
  time_limit: z.number().optional(),
});

export type ProvisionParams = z.infer<typeof provisionParams>;

export interface BlueprintDisk {
  target: string;
  volume: VolumeName;
  sizeBytes: number;
  /** What it is copied from, and the format of the bytes there. Without one it is blank. */
  source?: VolumeName & { format: string };
}

export interface Blueprint extends ResolvedProfile {
  params: ProvisionParams;
  disks: BlueprintDisk[];
  /** Without the installers. A script of the class interface writes its own. */
  xml: string;
  meta: Partial<VmMeta>;
  scriptArguments: Record<string, string>;
}

function disksOf(cluster: Cluster, name: string, { storage, ova }: ResolvedProfile): Promise<BlueprintDisk[]> {
  const disk = (pool: string, target: string) => ({ target, volume: { pool, name: `${name}_${target}` } });
  const copy = async (pool: string, target: string, sourceName: string, format = "raw"): Promise<BlueprintDisk> => {
    const { info } = await findVolume(cluster, { pool, name: sourceName });
    return { ...disk(pool, target), sizeBytes: info.sizeBytes, source: { pool, name: sourceName, format } };
  };
  return Promise.all(
    ova?.volumes.map(async ({ pool, diskId, volume, format, sizeBytes }) => (
      { ...await copy(pool, diskId, volume, format), sizeBytes }
    )) ??
      storage?.disks.map(({ pool, diskId, sourceVolume, sizeGiB }) =>
        sourceVolume === null
          ? { ...disk(pool, diskId), sizeBytes: (sizeGiB ?? 0) * 2 ** 30 }
          : copy(pool, diskId, sourceVolume)
      ) ?? [],
  );
}

export function checkRoomFor(cluster: Cluster, name: string, pool: string, addedBytes: number): Promise<void> {
  return checkRoom(cluster, `create VM "${name}"`, { pool, addedBytes, force: false });
}

async function checkDisks(cluster: Cluster, name: string, disks: BlueprintDisk[]): Promise<void> {
  for (const { volume } of disks) {
    const path = pathOfVolume(volume);
    const [user] = usersOfVolume(cluster.store, path);
    if (user) {
      throw cannot("create", { name }, `the volume ${path} is a disk of VM "${user.name}". Choose another name`);
    }
    if (await cluster.ceph.volumes.info(volume.pool, checkStorageName(volume.name, "volume"))) {
      throw cannot("create", { name }, `the volume ${path} exists. Remove it, or choose another name`);
    }
  }
  for (const [pool, inPool] of Map.groupBy(disks, ({ volume }) => volume.pool)) {
    await checkRoomFor(cluster, name, pool, inPool.reduce((sum, { sizeBytes }) => sum + sizeBytes, 0));
  }
}

/** This holds for admins too, whose programs pass on the names that their own users chose. */
function checkNameSuitsScript(name: string, { script }: ResolvedProfile): void {
  if (isPlainName(name) || !script?.text.trim()) return;
  const problem = `the script "${script.name}" could give that name to a shell`;
  throw cannot("create", { name }, `${problem}. Use ${PLAIN_NAME_RULE}. An admin can rename the VM afterwards`);
}

const installersIn = ({ iso = [] }: ProvisionParams): string[] => [iso].flat();

async function checkInstallers(cluster: Cluster, params: ProvisionParams): Promise<void> {
  for (const iso of installersIn(params)) {
    if (!params.define_vm) {
      throw new Refusal("invalid", "An installer needs a VM to boot it. Have the VM defined, or give no installer.");
    }
    if (!/^[^/]+\/[^/]+$/.test(iso)) throw new Refusal("invalid", `"${iso}" names no volume. Give it as POOL/VOLUME.`);
    await findVolume(cluster, volumeAt(iso));
  }
}

function xmlOf(cluster: Cluster, name: string, resolved: ResolvedProfile, disks: BlueprintDisk[]): string {
  const { profile, system: template, network } = resolved;
  const networks = network?.networks ?? [];
  for (const { vni } of networks) if (/^\d+$/.test(vni)) requireNetwork(cluster.store, vni);
  const macs = network?.macTemplate ? templateMacs(network.macTemplate, name, networks.length) : [];
  const system = newSystem(cluster, template.hardware ?? {});
  const { bus: usualBus, card: model } = defaultsFor(system);
  const busOf = (target: string): string =>
    target.startsWith("vd") ? "virtio" : target.startsWith("hd") ? "ide" : usualBus;
  const identity = { name, uuid: randomUuid(cluster.random), description: `Made from the profile ${profile.name}` };
  const xml = newDomainXml(cluster.config, identity, {
    ...system,
    vcpus: template.vcpus,
    memory: template.memoryMiB,
    disks: disks.map(({ volume, target }) => ({ target, bus: busOf(target), source: pathOfVolume(volume) })),
    drives: [],
    interfaces: networks.map(({ vni }, index) => (
      { mac: macs[index] ?? randomMac(cluster.random), source: bridgeOf(cluster.config, vni), model }
    )),
    boot: disks.slice(0, 1).map(({ target }) => target),
    serial: template.serial,
    vnc: template.vnc ? template.vncBind ?? "127.0.0.1" : null,
  });
  const mistake = firstMistake(xml);
  if (mistake) throw cannot("create", { name }, mistake.problem);
  return xml;
}

/** Gives the installers, and what its template chooses, also to XML that a script has written. */
export function withChosenHardware(cluster: Cluster, { params, system }: Blueprint, xml: string): string {
  return withHardware(cluster.config, xml, (present) => {
    const chosen = system.hardware ?? {};
    const isChosen = Object.keys(chosen).length > 0;
    const { cpu, ...rest } = newSystem(cluster, chosen);
    const after = { ...present, ...isChosen && rest, ...chosen.cpu && { cpu } };
    return withInstallers(after, installersIn(params));
  });
}

/** Defining and starting refuse a taken MAC address, an unknown node and a lack of memory. This is never committed. */
function rehearse(cluster: Cluster, blueprint: Blueprint): void {
  const { params, xml, meta } = blueprint;
  const transaction = new Transaction(cluster.store);
  const vm = addVm(cluster, transaction, withChosenHardware(cluster, blueprint, xml), { meta });
  if (params.start_vm) requestStart(cluster, transaction, vm);
}

/** `args` are the request's script arguments, which replace the profile's. `task` has claimed the VM's name. */
export async function blueprintOf(
  cluster: Cluster,
  params: ProvisionParams,
  args: readonly string[],
  task?: string,
): Promise<Blueprint> {
  const name = checkName(params.vm_name, "VM name");
  const ownArguments = parseScriptArguments(args);
  const resolved = await resolveProfile(cluster, params.profile_name);
  checkNameSuitsScript(name, resolved);
  await cluster.store.catchUp();
  checkNameIsFree(cluster.store, name, task);
  const disks = await disksOf(cluster, name, resolved);
  await checkDisks(cluster, name, disks);
  await checkInstallers(cluster, params);
  const { profile, system: { nodeLimit, selector, autostart, migrationMethod, maxDowntimeMs } } = resolved;
  const blueprint = {
    ...resolved,
    params,
    disks,
    xml: xmlOf(cluster, name, resolved, disks),
    meta: {
      ...{ nodeLimit, selector, autostart, migrationMethod },
      maxDowntimeMs: maxDowntimeMs || undefined,
      profile: profile.name,
      onPoweroff: resolved.system.hardware?.os ? "stop" as const : undefined,
    },
    scriptArguments: { ...parseScriptArguments(profile.arguments), ...ownArguments },
  };
  if (params.define_vm) rehearse(cluster, blueprint);
  return blueprint;
}
