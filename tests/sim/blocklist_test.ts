/** Ceph's blocklist and the fences can disagree, since Ceph cannot refuse a call that comes late. */

import { type Scenario, type Step, testScenarios } from "./scenario.ts";

const NO_BMC: Scenario["shape"] = { configure: (config) => config.fencing.driver = "none" };

/** hv1 asks Ceph to blocklist hv2 and hands over. hv3 carries the fence through and lifts it. Then hv1's call lands. */
const lateCall = (...meanwhile: Step[]): Step[] => [
  { fault: { kind: "slow ceph", byMs: 25_000 } },
  { command: { kind: "fence", node: "hv2" } },
  { until: /Fence of hv2: deciding -> cutting/ },
  { waitS: 0.1 },
  "mend",
  { command: { kind: "primary", node: "hv3" } },
  { until: /Fence of hv2: lifting -> over/ },
  { command: { kind: "ready", node: "hv2" } },
  { expect: { runs: { vm2: ["hv2"] } }, withinS: 20 },
  ...meanwhile,
  { until: /hv1 blocklists/ },
];

testScenarios({
  "a blocklist call that lands after its fence is over is undone, and the VM that it broke boots again": {
    shape: NO_BMC,
    steps: [
      ...lateCall(),
      { expect: { runs: { vm2: ["hv2"] }, blocklisted: [], undisturbed: ["vm1", "vm3"] }, withinS: 20 },
      "heal",
    ],
  },
  "a primary that finds itself on the blocklist has another node let it back in": {
    shape: NO_BMC,
    steps: [
      ...lateCall({ command: { kind: "primary", node: "hv2" } }),
      { until: /hv[13] takes 10.0.2.2 off the blocklist/ },
      { expect: { runs: { vm2: ["hv2"] }, notPrimary: "hv2" }, withinS: 15 },
    ],
  },
  "a node stays on the blocklist while its daemon cannot destroy its copies": {
    shape: NO_BMC,
    steps: [
      ...lateCall({ fault: { kind: "clean stop", node: "hv2", role: "node" } }),
      { waitS: 60 },
      { expect: { blocklisted: ["hv2"], faults: ["NODE_BLOCKLISTED_HV2"] } },
      "heal",
    ],
  },
  "a node that dies while a late entry is being lifted is fenced like any other": {
    shape: NO_BMC,
    steps: [
      ...lateCall(),
      { until: /Node hv2 is on Ceph's blocklist with no fence/ },
      { fault: { kind: "power cut", nodes: ["hv2"] } },
      { expect: { runs: { vm2: ["hv1", "hv3"] }, blocklisted: ["hv2"] }, withinS: 35 },
      "heal",
    ],
  },
  "an admin's fence takes the place of the lifting of a late entry": {
    shape: NO_BMC,
    steps: [
      ...lateCall({ fault: { kind: "slow libvirt", node: "hv2", byMs: 1500 } }),
      { until: /Node hv2 is on Ceph's blocklist with no fence/ },
      { command: { kind: "fence", node: "hv2" } },
      { expect: { runs: { vm2: ["hv1", "hv3"] } }, withinS: 15 },
      "heal",
    ],
  },
  "an admin's own entry stays, with a fault, and its node is given no VM": {
    shape: NO_BMC,
    guests: [{ vm: "vm1", node: "hv1", memoryMiB: 4096 }, { vm: "vm3", node: "hv3" }],
    steps: [
      { command: { kind: "fence", node: "hv2" } },
      { until: /Fence of hv2: lifting -> over/ },
      { command: { kind: "ready", node: "hv2" } },
      { fault: { kind: "blocklist by hand", node: "hv2" } },
      { waitS: 60 },
      { expect: { blocklisted: ["hv2"], faults: ["NODE_BLOCKLISTED_HV2"] } },
      { fault: { kind: "power cut", nodes: ["hv3"] } },
      { expect: { runs: { vm3: ["hv1"] } }, withinS: 35 },
      "heal",
      { expect: { faults: [] }, withinS: 15 },
      { command: { kind: "move", vm: "vm3", node: "hv2" } },
      { expect: { runs: { vm3: ["hv2"] } }, withinS: 20 },
    ],
  },
});
