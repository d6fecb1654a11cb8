/** A restore brings back what VMs are. Whether and where one runs is never taken from a backup. */

import { footprintOf, readDomain } from "../../model/domain/read.ts";
import { exclusive } from "../../model/records/claim.ts";
import { conditionOf, firstStatus, stateWord, type Vm, type VmStatus } from "../../model/records/vm.ts";
import { footprintsOf, isActive } from "../../policy/vm_state.ts";
import { NODES, VM_SNAPSHOTS, VM_STATUS, VMS } from "../../store/collections.ts";
import { holderOf } from "../claim/claims.ts";
import { continuing } from "../vm/define.ts";
import { type Draft, put } from "./draft.ts";
import { type Backup, recordsIn } from "./file.ts";
import type { RunningCopies } from "./running_copies.ts";

function draftExisting(draft: Draft, saved: Vm, now: Vm): void {
  const { wanted, isMirror, unfinished, graceful, request, restartRequest, owner, epoch, lastNode, move, hold } = now;
  const leave = (why: string): void => void draft.notes.push(`VM "${now.name}" is left as it is: ${why}.`);
  if (now.name !== saved.name) return leave(`it was "${saved.name}", and its volumes have been renamed with it`);
  if (unfinished || hold || move || holderOf(draft.now, exclusive("vm", now.uuid))) {
    return leave("it is being worked on");
  }
  // On a mirror, this would start a second copy of a VM that runs in another cluster.
  const meta = isMirror ? { ...saved.meta, autostart: now.meta.autostart } : saved.meta;
  const present = {
    wanted,
    isMirror,
    unfinished,
    graceful,
    request,
    restartRequest,
    owner,
    epoch,
    lastNode,
    move,
    hold,
  };
  const xml = saved.xml === now.xml ? saved.xml : continuing(saved.xml, now.xml);
  const footprint = xml === saved.xml ? saved.footprint : footprintOf(readDomain(xml));
  draft.addIfChanged(VMS, now.uuid, { ...saved, ...present, meta, xml, footprint, tpmSpare: now.tpmSpare });
}

function draftMissing(draft: Draft, saved: Vm, { nodesOf, unheard }: RunningCopies): void {
  const [runsOn, alsoOn] = nodesOf.get(saved.uuid) ?? [];
  if (alsoOn) draft.problems.push(`VM "${saved.name}" runs on both ${runsOn} and ${alsoOn}. Stop one with virsh.`);
  if (!runsOn && unheard.length > 0) {
    draft.problems.push(
      `VM "${saved.name}" may be running on ${unheard.join(" or ")}, which does not report. ` +
        "Bring that node back, fence it, or take it out of the config.",
    );
  }
  const nodes = draft.now.list(NODES).toSorted((a, b) => Number(!!a.fence) - Number(!!b.fence));
  const allowed = nodes.filter(({ name }) => saved.meta.nodeLimit.includes(name));
  const owner = runsOn ?? (draft.now.get(NODES, saved.owner) ?? allowed[0] ?? nodes[0])?.name ?? saved.owner;
  const wasStarted = !runsOn && saved.wanted === "start";
  const vm: Vm = {
    ...saved,
    ...conditionOf(runsOn ? "start" : wasStarted ? "stop" : stateWord(saved)),
    graceful: false,
    restartRequest: 0,
    owner,
    epoch: saved.epoch + 1,
    lastNode: owner === saved.owner && saved.lastNode && draft.now.get(NODES, saved.lastNode) ? saved.lastNode : null,
    move: null,
    hold: null,
    tpmSpare: undefined,
    meta: { ...saved.meta, autostart: saved.meta.autostart || wasStarted },
  };
  const running = runsOn ? { phase: "running" as const, boot: { request: vm.request, footprint: vm.footprint } } : {};
  draft.add(put(VMS, vm.uuid, vm), put(VM_STATUS, vm.uuid, { ...firstStatus(vm), ...running }));
  if (wasStarted) draft.notes.push(`VM "${vm.name}" is stopped. Start it, or make ${owner} ready.`);
}

/** What no other VM may have, in words. */
export function uniqueThingsOf(vm: Vm, status: VmStatus | undefined): string[] {
  const footprints = footprintsOf(vm, status);
  const things = new Set([
    `the name "${vm.name}"`,
    ...footprints.flatMap(({ macs }) => macs).map((mac) => `the MAC address ${mac}`),
    ...isActive(vm, status) ? footprints.flatMap((one) => one.exclusiveVolumes).map((v) => `the volume ${v}`) : [],
  ]);
  return [...things];
}

/** Each pair of VMs that would share what only one may have. */
function conflictsIn(draft: Draft): string[] {
  const holders = new Map<string, Vm>();
  return draft.after(VMS).flatMap((vm) => {
    return uniqueThingsOf(vm, draft.now.get(VM_STATUS, vm.uuid)).flatMap((thing) => {
      const other = holders.get(thing);
      holders.set(thing, vm);
      const both = other && [other, vm].map(({ name, uuid }) => `"${name}" (${uuid})`).join(" and ");
      return both ? [`The VMs ${both} would both have ${thing}. Change or undefine the one that exists now.`] : [];
    });
  });
}

export function draftVms(draft: Draft, backup: Backup, copies: RunningCopies): void {
  const snapshots = Map.groupBy(recordsIn(backup, VM_SNAPSHOTS), ([, { vmUuid }]) => vmUuid);
  for (const saved of recordsIn(backup, VMS).values()) {
    const now = draft.now.get(VMS, saved.uuid);
    if (saved.unfinished && !copies.nodesOf.has(saved.uuid)) {
      draft.notes.push(`VM "${saved.name}" is left out: it was in the state ${saved.unfinished}.`);
    } else if (now) draftExisting(draft, saved, now);
    else {
      // Of a VM that exists, the present records say which snapshots Ceph has.
      for (const [key, snapshot] of snapshots.get(saved.uuid) ?? []) {
        if (snapshot.state === "ready") draft.addIfChanged(VM_SNAPSHOTS, key, snapshot);
      }
      draftMissing(draft, saved, copies);
    }
  }
  for (const conflict of conflictsIn(draft)) draft.problems.push(conflict);
}
