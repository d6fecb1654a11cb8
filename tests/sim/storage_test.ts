/** What seeds have found in the work on storage, each under many timings. Healing checks that nothing is left over. */

import { BARRED_BY_LIBRBD } from "../twins/ceph/clients.ts";
import { type Scenario, type Step, testScenarios } from "./scenario.ts";
import type { StorageWorld } from "./storage/storage_world.ts";

const VM1 = { vm: "vm1", node: "hv1", twoVolumes: true };
const ONE_NODE = { shape: { nodes: 1, storage: "alone" }, guests: [VM1] } satisfies Partial<Scenario>;
const THREE_NODES = { shape: { storage: "alone" }, guests: [VM1] } satisfies Partial<Scenario>;

const SNAPSHOT: Step[] = [
  { command: { kind: "vm.create_snapshot", vm: "vm1", name: "s" } },
  { until: /Created snapshot/ },
];
const STOP: Step[] = [{ command: { kind: "stop", vm: "vm1" } }, { until: /vm1: \w+ -> stopped/ }];
const crash = (role: "api" | "worker", node = "hv1"): Step => ({ fault: { kind: "crash", node, role } });

/** The first of a removal's requests is on its way. */
const REMOVING: Step[] = [{ fault: { kind: "slow ceph", byMs: 1000 } }, { untilCall: "before remove" }, { waitS: 0.5 }];

const savedBy = (name: string, { near }: StorageWorld) => Object(near.records.running(name)[0]?.checkpoint);
const drained = (osd: number): Step[] => [
  { command: { kind: "osd.remove", osd } },
  { when: (storage) => savedBy("osd.remove", storage).stage === "drained" },
];

testScenarios({
  "the removal of a VM's snapshot that is cut off in Ceph is finished": {
    ...ONE_NODE,
    steps: [
      ...SNAPSHOT,
      { send: { kind: "vm.remove_snapshot", vm: "vm1", name: "s" } },
      ...REMOVING,
      crash("worker"),
      { waitS: 1 },
      "heal",
    ],
  },
  "the removal of a volume's snapshot that is cut off in Ceph is finished": {
    ...ONE_NODE,
    steps: [
      { command: { kind: "storage.add_snapshot", volume: "vm1", name: "v" } },
      { send: { kind: "storage.remove_snapshot", volume: "vm1", name: "v" } },
      ...REMOVING,
      crash("api"),
      "heal",
    ],
  },
  "a VM is not removed while a volume that only its snapshot has is being renamed": {
    ...ONE_NODE,
    steps: [
      ...SNAPSHOT,
      ...STOP,
      { command: { kind: "modify", vm: "vm1" } },
      { fault: { kind: "slow ceph", byMs: 1000 } },
      { send: { kind: "storage.rename_volume", volume: "vm1b", name: "other" } },
      { when: ({ near }) => near.records.running("storage.rename_volume").length },
      { send: { kind: "vm.remove", vm: "vm1" } },
      { until: /Cannot remove VM "vm1": task \w+ \(storage.rename_volume\)/ },
      "heal",
    ],
  },
  "a VM's removal spares a volume that another VM had when it began": {
    ...ONE_NODE,
    steps: [
      { command: { kind: "define", vm: "vm2", volume: "vm1" } },
      { fault: { kind: "slow libvirt", node: "hv1", byMs: 3000 } },
      { send: { kind: "vm.remove", vm: "vm1" } },
      { when: ({ near }) => near.records.running("vm.remove").length },
      { command: { kind: "modify", vm: "vm2", volume: "spare" } },
      { until: /vm.remove vm=vm1: acknowledged/ },
      "heal",
    ],
  },
  "a drained OSD goes, though its task is cancelled and loses its worker": {
    ...THREE_NODES,
    steps: [...drained(1), crash("worker", "hv2"), { cancel: "osd.remove" }, "heal"],
  },
  "a worker that wakes after its task was undone does not go on draining": {
    ...THREE_NODES,
    steps: [
      { send: { kind: "osd.remove", osd: 1 } },
      { fault: { kind: "slow ceph", byMs: 500 } },
      { when: ({ near }) => near.records.running("osd.remove")[0]?.ledger.length },
      { waitS: 0.1 },
      { fault: { kind: "pause", node: "hv2", role: "worker" } },
      { cancel: "osd.remove" },
      { until: /osd.remove\): Cancelled/ },
      "mend",
      { waitS: 5 },
      "heal",
    ],
  },
  "a drained OSD is put back if its node is fenced": {
    ...THREE_NODES,
    steps: [
      ...drained(1),
      { fault: { kind: "power cut", nodes: ["hv2"], bmc: "dead" } },
      { until: /Its node hv2 was fenced/ },
      "heal",
    ],
  },
  "a prepared OSD is started, though its task is cancelled and loses its worker": {
    ...ONE_NODE,
    steps: [
      { command: { kind: "osd.add", node: "hv1" } },
      { when: (storage) => savedBy("osd.add", storage).prepared },
      crash("worker"),
      { cancel: "osd.add" },
      "heal",
      { when: ({ near }) => near.cluster.ceph.osds.byId.get(1)?.isStarted },
    ],
  },
  "an OSD that a dead worker had asked Ceph for is not left behind": {
    ...ONE_NODE,
    steps: [
      { fault: { kind: "slow ceph", byMs: 3000 } },
      { send: { kind: "osd.add", node: "hv1" } },
      { when: ({ near }) => near.records.running("osd.add")[0]?.ledger.length },
      { waitS: 0.1 },
      crash("worker"),
      "mend",
      { waitS: 5 },
      "heal",
    ],
  },
  "a guest that a task pauses after it has lost its hold runs again": {
    ...ONE_NODE,
    steps: [
      { send: { kind: "vm.create_snapshot", vm: "vm1", name: "s" } },
      { when: ({ near }) => near.records.vm("vm1")!.hold?.guest === "paused" },
      { fault: { kind: "stall", node: "hv1", role: "worker" } },
      { until: /ended the hold/ },
      "mend",
      { until: /vm1 is paused/ },
      "heal",
      { expect: { undisturbed: ["vm1"] } },
    ],
  },
  "a guest that a task freezes after it has lost its hold is thawed": {
    ...ONE_NODE,
    guests: [{ ...VM1, agent: true }],
    steps: [
      { send: { kind: "vm.create_snapshot", vm: "vm1", name: "s" } },
      { when: ({ near }) => near.records.vm("vm1")!.hold?.guest === "frozen" },
      { fault: { kind: "stall", node: "hv1", role: "worker" } },
      { until: /ended the hold/ },
      "mend",
      { when: ({ near }) => near.cluster.hypervisors.frozen.size > 0 },
      "heal",
    ],
  },
  "a snapshot is not kept if its guest is resumed between two of its volumes": {
    ...ONE_NODE,
    steps: [
      { send: { kind: "vm.create_snapshot", vm: "vm1", name: "s" } },
      { untilCall: "before create" },
      { fault: { kind: "stray resume", node: "hv1" } },
      { until: /ran while its volumes were being snapshotted/ },
      "heal",
    ],
  },
  "an OSD is not removed while it is being added": {
    ...ONE_NODE,
    steps: [
      { fault: { kind: "slow ceph", byMs: 1000 } },
      { command: { kind: "osd.add", node: "hv1" } },
      { when: ({ near }) => near.cluster.ceph.osds.byId.get(1)?.host },
      { fault: { kind: "stall", node: "hv1", role: "worker" } },
      { send: { kind: "osd.remove", osd: 1 } },
      { until: /Cannot change OSD 1: task \w+ \(osd.add\)/ },
      "heal",
    ],
  },
  "an OSD that has taken data again since it was drained is drained again": {
    ...ONE_NODE,
    steps: [
      { command: { kind: "osd.add", node: "hv1" } },
      { until: /Added OSD 1/ },
      ...drained(0),
      crash("worker"),
      { fault: { kind: "osd put back by hand", osd: 0 } },
      { waitS: 20 },
      "heal",
      { when: ({ near }) => !near.cluster.ceph.osds.byId.has(0) },
    ],
  },
  "a worker that wakes after its backup was undone leaves no directory": {
    ...THREE_NODES,
    steps: [
      { slowFilesMs: 1000 },
      { command: { kind: "vm.create_backup", vm: "vm1" } },
      {
        when: ({ near }) => near.records.running("vm.create_backup")[0]?.ledger.some(({ key }) => key === "directory"),
      },
      { waitS: 0.5 },
      { fault: { kind: "pause", node: "hv1", role: "worker" } },
      { until: /worker stopped before it had finished/ },
      "mend",
      { waitS: 10 },
      "heal",
    ],
  },
  "the removal of a backup is finished, though it is cancelled and loses its worker": {
    ...ONE_NODE,
    steps: [
      { command: { kind: "vm.create_backup", vm: "vm1" } },
      { until: /Made the full backup/ },
      { slowFilesMs: 1000 },
      { send: ({ files }) => ({ kind: "vm.remove_backup", vm: "vm1", name: files.namesIn("/backups/vm1")[0]! }) },
      { when: (storage) => savedBy("vm.remove_backup", storage).begun },
      { waitS: 2.5 },
      crash("worker"),
      { cancel: "vm.remove_backup" },
      { waitS: 1 },
      "heal",
    ],
  },
  "a clone whose guest has run is not taken back when a later start fails": {
    ...ONE_NODE,
    steps: [
      { command: { kind: "vm.clone", vm: "vm1", name: "vm2", start: true } },
      { until: /vm2: stopped -> starting/ },
      { fault: { kind: "stall", node: "hv1", role: "worker" } },
      { waitS: 10 },
      { fault: { kind: "refuse starts", node: "hv1" } },
      { fault: { kind: "qemu crash", node: "hv1" } },
      { until: /vm2: starting -> failed/ },
      { fault: { kind: "crash", node: "hv1", role: "node" } },
      "heal",
      { when: ({ near }) => near.records.vm("vm2") },
    ],
  },
  "a guest that librbd has barred while it was cut off from Ceph works again after a restart": {
    ...THREE_NODES,
    guests: [{ vm: "vm1", node: "hv2" }],
    steps: [
      { fault: { kind: "partition", nodes: ["hv2"], networks: ["storage"] } },
      { command: { kind: "vm.create_snapshot", vm: "vm1", name: "s" } },
      { when: ({ near }) => near.cluster.hypervisors.qemus()[0]!.brokenBy === BARRED_BY_LIBRBD },
      "mend",
      { command: { kind: "restart", vm: "vm1" } },
      "heal",
    ],
  },
});
