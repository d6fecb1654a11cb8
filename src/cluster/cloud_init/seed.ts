/** Leads a new VM's cloud-init to its data: over the network where the metadata service is in reach, else on a disk. */

import { isoImage } from "../../host/iso_image.ts";
import { SEED_DISK_SERIAL, withNoCloudSerial, withSeedDisk } from "../../model/cloud_init/domain.ts";
import { type Instance, noCloudFiles } from "../../model/cloud_init/instance.ts";
import { readDomain } from "../../model/domain/read.ts";
import { vniOfBridge } from "../../model/network/names.ts";
import { isManaged, leaseKey } from "../../model/records/network.ts";
import { poolAndName, wholeSectors } from "../../model/storage/names.ts";
import { NETWORKS, RESERVATIONS } from "../../store/collections.ts";
import type { Reader } from "../../store/transaction.ts";
import { makeVolume } from "../making/volumes.ts";
import type { TaskRun } from "../task/task_kind.ts";
import { fromXml } from "../vm/define.ts";

export interface Seed extends Partial<Pick<Instance, "sshKeys" | "userData" | "networkConfig">> {
  /** With `if-needed`, the default, a VM that the service cannot reach gets a disk only if the seed holds anything. */
  disk?: "if-needed" | "if-unreached" | "always";
}

/** cloud-init asks for DHCP on the first interface alone, and the service knows a guest by its lease. */
function reachesService(reader: Reader, xml: string): boolean {
  const [{ source, mac = "" } = {}] = readDomain(xml).interfaces;
  const network = reader.get(NETWORKS, String(vniOfBridge(source)));
  if (!network || !isManaged(network) || !network.ip4?.dhcp) return false;
  return network.ip4.range !== null || reader.get(RESERVATIONS, leaseKey({ vni: network.vni, mac })) !== undefined;
}

/** Returns the XML to define, with its UUID and MACs filled in. A seed disk is in the task's ledger. */
export async function withCloudInit(task: TaskRun, givenXml: string, seed: Seed): Promise<string> {
  const { store, ceph, random } = task.cluster;
  const { sshKeys = [], userData = "", networkConfig = "", disk = "if-needed" } = seed;
  const { xml, uuid, name, footprint } = fromXml(random, givenXml);
  // A guest cannot fetch the settings of the network that it would fetch them over.
  if (disk !== "always" && !networkConfig && reachesService(store, xml)) return withNoCloudSerial(xml);
  if (disk === "if-needed" && sshKeys.length === 0 && !userData.trim() && !networkConfig) return xml;
  const [neighbour] = [...footprint.exclusiveVolumes, ...footprint.volumes];
  if (neighbour === undefined) {
    task.note(`VM "${name}" gets no data for cloud-init: it has neither DHCP on a managed network nor a disk in Ceph.`);
    return xml;
  }
  const [pool] = poolAndName(neighbour);
  const image = await isoImage(SEED_DISK_SERIAL, noCloudFiles({ uuid, name, sshKeys, userData, networkConfig }));
  await makeVolume(task, { pool, name: `${name}_seed` }, async (at) => {
    await ceph.volumes.create(at.pool, at.name, wholeSectors(image.length));
    await using volume = await ceph.volumes.open(at.pool, at.name);
    await volume.write(0, image);
    await volume.flush();
  });
  return withSeedDisk(xml, `${pool}/${name}_seed`);
}
