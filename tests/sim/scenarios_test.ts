/** Faults that users of other clusters have met, and those that seeds have found here, each under many timings. */

import { MIGRATION_PHASES } from "../twins/hypervisor/migration.ts";
import { NETWORKS } from "../twins/world.ts";
import type { Fault } from "./faults.ts";
import { type Scenario, testScenarios } from "./scenario.ts";
import { THREE_SITES } from "./seed.ts";

const ALL = ["vm1", "vm2", "vm3"];

const SCENARIOS: Record<string, Scenario> = {
  "a node that loses only its cluster link has no copy left when it is let back in": {
    shape: { configure: (config) => config.fencing.driver = "none" },
    steps: [
      { fault: { kind: "partition", nodes: ["hv2"], networks: ["cluster"] } },
      { expect: { runs: { vm2: ["hv1", "hv3"] }, fenced: ["hv2"], empty: ["hv2"] }, withinS: 35 },
      "heal",
      { command: { kind: "ready", node: "hv2" } },
      { expect: { runs: { vm2: ["hv2"] }, undisturbed: ["vm1", "vm3"] }, withinS: 30 },
    ],
  },
  "storage that stalls for longer than the fence time fences nobody": {
    steps: [
      { fault: { kind: "storage stall", what: "all" } },
      { waitS: 120 },
      "heal",
      { expect: { fenced: [], undisturbed: ALL } },
    ],
  },
  "a fence is called off if the node's daemon stops cleanly while no primary is looking": {
    steps: [
      { fault: { kind: "bmc", node: "hv3", bmc: "dead" } },
      { fault: { kind: "pause", node: "hv3", role: "node" } },
      { until: /Node hv3: run -> dead/ },
      "mend",
      { fault: { kind: "bmc", node: "hv3", bmc: "dead" } },
      { fault: { kind: "crash", node: "hv1", role: "node" } },
      { until: /hv3.node Joined the cluster/ },
      { fault: { kind: "clean stop", node: "hv3", role: "node" } },
      { until: /Fence of hv3: deciding -> over/ },
      "heal",
      { expect: { undisturbed: ["vm3"] } },
    ],
  },
  "a VM that was stopped on a fenced node needs room to start, before its new owner has recorded it too": {
    shape: { memoryMiB: 4096 },
    guests: ALL.map((vm, index) => ({ vm, node: `hv${index + 1}`, memoryMiB: 2560 })),
    steps: [
      { fault: { kind: "power cut", nodes: ["hv3"], bmc: "dead" } },
      { waitS: 7 },
      { command: { kind: "stop", vm: "vm3" } },
      { fault: { kind: "slow libvirt", node: "hv1", byMs: 4000 } },
      { fault: { kind: "slow libvirt", node: "hv2", byMs: 4000 } },
      { until: /VM vm3: hv3 -> / },
      { send: { kind: "start", vm: "vm3" } },
      { until: /Cannot start VM "vm3"/ },
      "heal",
    ],
  },
  "a dead server that its BMC cannot switch on counts as fenced": {
    guests: [{ vm: "vm1", node: "hv2", iscsi: true }],
    steps: [
      { fault: { kind: "power cut", nodes: ["hv2"], bmc: "no-power-on" } },
      { expect: { runs: { vm1: ["hv1", "hv3"] }, fenced: ["hv2"] }, withinS: 25 },
    ],
  },
  "with a dead BMC, only a VM that writes to Ceph alone is recovered": {
    guests: [{ vm: "vm1", node: "hv2" }, { vm: "vm2", node: "hv2", iscsi: true }],
    steps: [
      { fault: { kind: "power cut", nodes: ["hv2"], bmc: "dead" } },
      { expect: { runs: { vm1: ["hv1", "hv3"] } }, withinS: 35 },
      { waitS: 60 },
      { expect: { down: ["vm2"], faults: ["DEAD_NODE_HV2", "VM_UNRECOVERED_VM2"] } },
      "heal",
    ],
  },
  "two of five nodes that die together are both recovered, and no node is overbooked": {
    shape: { nodes: 5, memoryMiB: 4096 },
    guests: ["hv1", "hv2", "hv3", "hv4", "hv4", "hv5"].map((node, i) => ({ vm: `vm${i + 1}`, node, memoryMiB: 2000 })),
    steps: [
      { fault: { kind: "power cut", nodes: ["hv4", "hv5"], bmc: "no-power-on" } },
      {
        expect: { runs: Object.fromEntries(["vm4", "vm5", "vm6"].map((vm) => [vm, ["hv1", "hv2", "hv3"]])) },
        withinS: 25,
      },
      "heal",
    ],
  },
  "a VM that fits nowhere raises a fault, and starts when there is room": {
    shape: { memoryMiB: 1500 },
    steps: [
      { fault: { kind: "power cut", nodes: ["hv2"], bmc: "no-power-on" } },
      {
        expect: { down: ["vm2"], faults: ["DEAD_NODE_HV2", "VM_UNRECOVERED_VM2", "MEMORY_OVERPROVISIONED"] },
        withinS: 25,
      },
      { command: { kind: "stop", vm: "vm3" } },
      { expect: { runs: { vm2: ["hv3"] } }, withinS: 10 },
    ],
  },
  "a primary that is paused past its timeout drops the floating addresses, and changes nothing afterwards": {
    shape: { configure: (config) => config.fencing.intervals.saving_throws = 20 },
    steps: [
      { fault: { kind: "pause", node: "hv1", role: "node" } },
      { waitS: 9 },
      { expect: { notPrimary: "hv1" } },
      "heal",
      { expect: { notPrimary: "hv1", fenced: [], undisturbed: ALL } },
    ],
  },
  "a clock that is a minute wrong causes a warning and nothing else": {
    steps: [
      { fault: { kind: "clock skew", node: "hv2", byMs: 60_000 } },
      { waitS: 120 },
      { expect: { faults: ["CLOCK_SKEW_HV2"], fenced: [], undisturbed: ALL, floating: ["hv1"] } },
    ],
  },
  "after a power cut of every node, every VM boots and can write": {
    steps: [{ fault: { kind: "power cut", nodes: ["hv1", "hv2", "hv3"] } }, { waitS: 60 }, "heal"],
  },
  "a power cut of the primary makes another node the primary, and moves its VMs": {
    steps: [
      { fault: { kind: "power cut", nodes: ["hv1"] } },
      { expect: { runs: { vm1: ["hv2", "hv3"] }, notPrimary: "hv1", undisturbed: ["vm2", "vm3"] }, withinS: 30 },
      "heal",
    ],
  },
  "a frozen node that thaws after its VMs have moved destroys its copies": {
    steps: [
      { fault: { kind: "bmc", node: "hv2", bmc: "dead" } },
      { fault: { kind: "freeze", node: "hv2" } },
      { expect: { runs: { vm2: ["hv1", "hv3"] } }, withinS: 35 },
      "heal",
      { expect: { empty: ["hv2"] } },
    ],
  },
  "losing ZooKeeper's quorum stops no VM": {
    steps: [
      ...["hv1", "hv2"].map((node) => ({
        fault: { kind: "partition", nodes: [node], networks: ["cluster"] } as Fault,
      })),
      { waitS: 120 },
      { expect: { floating: [] } },
      "heal",
      { expect: { fenced: [], undisturbed: ALL } },
    ],
  },
  "a site that is cut off, BMCs and all, has its VMs recovered by the others": {
    shape: THREE_SITES,
    steps: [
      { fault: { kind: "partition", nodes: ["hv1", "hv2"], networks: NETWORKS } },
      { expect: { runs: { vm1: ["hv3", "hv4", "hv5"], vm2: ["hv3", "hv4", "hv5"] } }, withinS: 45 },
      "heal",
      { expect: { empty: ["hv1", "hv2"], undisturbed: ["vm3", "vm4", "vm5"] } },
    ],
  },
  "fencing a node that ZooKeeper needs for its quorum comes to an end": {
    steps: [
      { fault: { kind: "power cut", nodes: ["hv3"], bmc: "dead" } },
      { expect: { runs: { vm3: ["hv1", "hv2"] } }, withinS: 35 },
      { command: { kind: "fence", node: "hv2" } },
      { until: /Fence of hv2: lifting -> over/ },
      "heal",
    ],
  },
  "the only coordinator calls off a fence of itself": {
    shape: { nodes: 1 },
    steps: [
      { fault: { kind: "crash", node: "hv1", role: "node" } },
      { waitS: 10 },
      { command: { kind: "fence", node: "hv1" } },
      "heal",
    ],
  },
  "a copy that has arrived is not resumed if its source ran on and then lost power": {
    steps: [
      { command: { kind: "maintenance", on: true } },
      { command: { kind: "migrate", vm: "vm2", node: "hv3" } },
      { until: /vm2 to hv3: finish/ },
      { fault: { kind: "partition", nodes: ["hv2"], networks: ["cluster"] } },
      { until: /hv2.libvirt vm2 is running/ },
      { fault: { kind: "power cut", nodes: ["hv2"] } },
      "heal",
    ],
  },
  "a power cut while a guest shuts down leaves no lock in its way": {
    steps: [
      { command: { kind: "restart", vm: "vm2" } },
      { until: /vm2: running -> stopping/ },
      { fault: { kind: "power cut", nodes: ["hv2"] } },
      "heal",
    ],
  },
};

for (const phase of MIGRATION_PHASES) {
  for (const node of ["hv2", "hv3"]) {
    for (const fault of [{ kind: "libvirtd crash", node }, { kind: "crash", node, role: "node" }] as const) {
      SCENARIOS[`a guest lives through a ${fault.kind} on ${node}, at "${phase}" of its move from hv2 to hv3`] = {
        steps: [
          { command: { kind: "migrate", vm: "vm2", node: "hv3" } },
          { until: new RegExp(`vm2 to hv3: ${phase}`) },
          { fault },
          { waitS: 2 },
          "heal",
          { expect: { fenced: [], undisturbed: ALL } },
        ],
      };
    }
  }
}

testScenarios(SCENARIOS);
