/** A twin cluster with the profile "small": a cloned disk, a blank one, and two interfaces with fixed addresses. */

import { addEntry } from "../../../src/cluster/catalogue/entries.ts";
import type { Cluster } from "../../../src/cluster/cluster.ts";
import { stateWord } from "../../../src/model/records/vm.ts";
import { CLAIMS, TASKS, VMS } from "../../../src/store/collections.ts";
import type { Storage } from "../../twins/ceph/storage.ts";

const UNFORMATTED = { pool: "vms", filesystem: null, filesystemArgs: [], mountpoint: null };

export function addProfile({ catalogue }: Cluster, storage: Storage): Promise<unknown> {
  storage.add("vms/golden", 8192);
  storage.fill("vms/golden", 7, 0, 5000);
  const name = "small";
  return catalogue.change(async (transaction) => {
    await addEntry(transaction, "systemTemplate", {
      ...{ name, vcpus: 1, memoryMiB: 256, serial: true, vnc: true, vncBind: null, ova: null },
      ...{ nodeLimit: ["hv1"], selector: null, autostart: false, migrationMethod: "live", maxDowntimeMs: 500 },
    });
    await addEntry(transaction, "networkTemplate", {
      name,
      macTemplate: "{prefix}:ff:ff:{vmid}{netid}",
      networks: [{ id: 1, vni: "cluster" }, { id: 2, vni: "upstream" }],
    });
    await addEntry(transaction, "storageTemplate", {
      name,
      disks: [
        { ...UNFORMATTED, id: 1, diskId: "sda", sourceVolume: "golden", sizeGiB: null },
        { ...UNFORMATTED, id: 2, diskId: "vdb", sourceVolume: null, sizeGiB: 1 },
      ],
    });
    await addEntry(transaction, "profile", {
      ...{ name, type: "provisioner", systemTemplate: name, networkTemplate: name, storageTemplate: name },
      ...{ userdata: "empty", script: "empty", ova: null, arguments: [] },
    });
  });
}

export const jobsOf = ({ store }: Cluster) => store.list(TASKS).filter(({ name }) => name === "provisioner.create");

/** Every VM, claim, volume and snapshot. */
export function contentsOf({ store }: Cluster, storage: Storage): string[] {
  return [
    ...store.list(VMS).map((vm) => `${vm.name} ${stateWord(vm)}`),
    ...store.list(CLAIMS).map(() => "a claim"),
    ...storage.paths().flatMap((
      path,
    ) => [path, ...(storage.find(path)?.snapshots ?? []).map(({ name }) => `${path}@${name}`)]),
  ].sort();
}
