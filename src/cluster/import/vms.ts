/**
 * A PVC VM that runs on a node of this cluster is adopted where it runs, whatever the backup says. Any other comes over
 * switched off, and only if it cannot be running out of sight: an import never starts or stops a VM.
 */

import { fillIdentity } from "../../model/domain/edits.ts";
import { footprintOf, parseDomain, readDomain } from "../../model/domain/read.ts";
import { vniOfBridge } from "../../model/network/names.ts";
import type { Key } from "../../model/pvc_backup/tree.ts";
import type { VmSnapshot } from "../../model/records/snapshot.ts";
import {
  conditionOf,
  defaultMeta,
  firstStatus,
  MIGRATION_METHODS,
  type Vm,
  type VmMeta,
} from "../../model/records/vm.ts";
import { poolAndName } from "../../model/storage/names.ts";
import { checkName } from "../../model/values/names.ts";
import { SELECTORS } from "../../model/values/selector.ts";
import { NETWORKS, NODES, VM_SNAPSHOTS, VM_STATUS, VMS } from "../../store/collections.ts";
import type { Cluster } from "../cluster.ts";
import { put } from "../cluster_backup/draft.ts";
import { uniqueThingsOf } from "../cluster_backup/restore_vms.ts";
import type { RunningCopies } from "../cluster_backup/running_copies.ts";
import { snapshotKey } from "../snapshot/records.ts";
import { onOurCeph } from "../snapshot/vm_detail.ts";
import { ignoreMissing } from "../storage/find.ts";
import { changedMeta } from "../vm/meta.ts";
import { type Candidate, checked, refuse, refused } from "./candidate.ts";

const OFF = ["stop", "disable", "mirror"] as const;
const MEANT_TO_RUN = ["start", "restart", "shutdown", "fail", "migrate", "migrate-live", "unmigrate"];

function placeOf({ store }: Cluster, key: Key, uuid: string, { nodesOf, unheard }: RunningCopies, notes: string[]) {
  const [runsOn, alsoOn] = nodesOf.get(uuid) ?? [];
  if (alsoOn) refuse(`It runs on both ${runsOn} and ${alsoOn}. Stop one with virsh.`);
  if (runsOn) return { state: "start" as const, owner: runsOn };
  if (unheard.length > 0) {
    refuse(`It may be running on ${unheard.join(" or ")}, which does not report. Start pvc there.`);
  }
  const [was = "stop", node = ""] = [key.text("state"), key.text("node")];
  const state = OFF.find((one) => one === was);
  if (!state && !MEANT_TO_RUN.includes(was)) refuse(`PVC had it in the state ${was}. Finish that, and back up again.`);
  if (!state && !store.get(NODES, node)) {
    refuse(`It ran on ${node}, which is no node of this cluster. Start pvc there, or stop the VM and back up again.`);
  }
  const nodes = store.list(NODES).filter(({ fence }) => !fence).map(({ name }) => name);
  const owner = [node, ...key.words("node_limit"), ...nodes].find((name) => nodes.includes(name)) ??
    refuse("This cluster has no node to hold it. Start pvc on one.");
  if (!state) notes.push(`It does not run now, so it is stopped on ${owner}. "pvc vm start" starts it.`);
  return { state: state ?? "stop" as const, owner };
}

function metaOf({ store }: Cluster, key: Key, notes: string[]): VmMeta {
  const limit = key.words("node_limit");
  const nodeLimit = limit.filter((node) => store.get(NODES, node));
  const unknown = limit.filter((node) => !nodeLimit.includes(node));
  if (unknown.length > 0) notes.push(`Its limit loses ${unknown.join(", ")}, which this cluster does not have.`);
  return changedMeta(store, defaultMeta(), {
    nodeLimit,
    selector: SELECTORS.find((selector) => selector === key.text("node_selector")),
    autostart: key.flag("node_autostart"),
    migrationMethod: MIGRATION_METHODS.find((method) => method === key.text("migration_method")),
    maxDowntimeMs: key.number("migration_max_downtime") || undefined,
    profile: key.text("profile"),
  });
}

function snapshotsOf(key: Key, { uuid }: Vm, convert: (xml: string) => string): VmSnapshot[] {
  return key.list("snapshots").map((one) => {
    const xml = one.text("xml") ?? refuse(`Its snapshot "${one.name}" has no XML. Remove the snapshot.`);
    return {
      vmUuid: uuid,
      vmName: readDomain(xml).name,
      name: checkName(one.name, "snapshot name"),
      createdAtMs: (one.number("timestamp") ?? 0) * 1000,
      xml: convert(xml),
      volumes: one.words("rbdsnaplist").map((snapshot) => snapshot.replace(/@[^@]*$/, "")),
      state: "ready",
      task: null,
      reception: null,
    };
  });
}

async function missingVolumes({ ceph }: Cluster, volumes: readonly string[]): Promise<string[]> {
  const found = await Promise.all(
    volumes.map((volume) => ceph.volumes.info(...poolAndName(volume)).catch(ignoreMissing)),
  );
  return volumes.filter((_, index) => !found[index]);
}

async function candidateOf(cluster: Cluster, key: Key, copies: RunningCopies): Promise<Candidate> {
  const notes: string[] = [];
  const given = key.text("xml") ?? refuse("It has no XML. Take it out of the backup.");
  const { uuid = refuse("Its XML has no UUID. Add the one that PVC shows."), name } = readDomain(given);
  if (uuid !== key.name.toLowerCase()) refuse(`Its XML has the UUID ${uuid}, and not ${key.name}. Correct that.`);
  // Only checks: a new address would not be the one that a running guest has.
  fillIdentity(
    parseDomain(given),
    uuid,
    () => refuse(`An interface has no MAC address. Add the one that "virsh dumpxml" shows.`),
  );
  const footprint = footprintOf(readDomain(given));
  const { state, owner } = placeOf(cluster, key, uuid, copies, notes);
  const isRunning = state === "start";

  const missing = await missingVolumes(cluster, footprint.volumes);
  if (missing.length > 0) notes.push(`This cluster's Ceph has no ${missing.join(", ")}.`);
  const isCopied = !isRunning && missing.length === 0 && !given.includes(cluster.config.ceph.secret_uuid);
  const convert = (xml: string): string => isCopied ? onOurCeph(cluster, xml) : xml;
  if (convert(given) !== given) notes.push("Its disks now name this cluster's monitors and secret.");
  if (isRunning) notes.unshift(`It runs on ${owner}, and is not restarted.`);

  const lastNode = key.text("lastnode") ?? "";
  const vm: Vm = {
    ...{ uuid, name, xml: convert(given), footprint, owner },
    ...conditionOf(state),
    ...{ graceful: false, request: 0, restartRequest: 0, epoch: 1, move: null, hold: null },
    lastNode: lastNode !== owner && cluster.store.get(NODES, lastNode) ? lastNode : null,
    meta: metaOf(cluster, key, notes),
    tags: key.list("tags").map((tag) => (
      { name: checkName(tag.name, "tag"), type: tag.text("type") ?? "user", protected: tag.flag("protected") }
    )),
  };
  // The state of its firmware is taken over only from a VM that is known to have run.
  const boot = isRunning || footprint.lacksStateVolumes ? { request: 0, footprint } : null;
  const status = { ...firstStatus(vm), boot, ...isRunning && { phase: "running" as const } };
  const snapshots = snapshotsOf(key, vm, convert).map((one) => put(VM_SNAPSHOTS, snapshotKey(uuid, one.name), one));
  return checked({
    kind: "VM",
    name,
    outcome: isRunning ? "adopted" : "imported",
    notes,
    puts: [...snapshots, put(VMS, uuid, vm), put(VM_STATUS, uuid, status)],
    isPresent({ draft, owners, refusals }) {
      if (draft.now.get(VMS, uuid)) return true;
      const networks = draft.after(NETWORKS);
      for (const vni of footprint.bridgePorts.flatMap(({ bridge }) => vniOfBridge(bridge) ?? [])) {
        const isRefused = refusals.some((one) => one.kind === "network" && one.name === String(vni));
        if (isRefused || !networks.some((network) => network.vni === vni)) {
          refuse(`Its network ${vni} does not come over. Mend that, or add the network.`);
        }
      }
      const own = uniqueThingsOf(vm, status);
      const taken = own.find((thing) => owners.has(thing));
      if (taken) refuse(`The VM "${owners.get(taken)}" has ${taken} too. Change or undefine one of them.`);
      for (const thing of own) owners.set(thing, name);
      return false;
    },
  });
}

export async function vmCandidate(cluster: Cluster, key: Key, copies: RunningCopies): Promise<Candidate> {
  const known = cluster.store.get(VMS, key.name.toLowerCase());
  if (known) return { kind: "VM", name: known.name, outcome: "present", notes: [], puts: [] };
  return await candidateOf(cluster, key, copies).catch((error) => refused("VM", key.value || key.name, error));
}
