import assert from "node:assert/strict";
import * as fc from "fast-check";
import { SELECTORS } from "../../../src/model/values/selector.ts";
import { capacityReport, memoryWithoutLargestNode } from "../../../src/policy/capacity.ts";
import { Bookings } from "../../../src/policy/placement.ts";
import { planEvacuation, planRebalance } from "../../../src/policy/plans.ts";

const host = (name, more) => ({ name, closed: null, capacityMiB: 1000, cpuCount: 4, load: 0, ...more });
const guest = (name, node, memoryMiB, more) => ({
  uuid: name,
  name,
  node,
  leaving: null,
  active: true,
  memoryMiB,
  vcpus: 1,
  nodeLimit: [],
  selector: "mem",
  antiAffinity: null,
  priority: 0,
  ...more,
});
const targets = ({ moves }) => Object.fromEntries(moves.map(({ guest, target }) => [guest.name, target]));
const evacuate = (hosts, guests) => planEvacuation({ hosts, guests }, guests.filter(({ node }) => node === "a"));

Deno.test("each selector picks its own best node", () => {
  const hosts = [
    host("mem", { load: 2 }),
    host("memprov", { load: 2 }),
    host("load", { load: 1 }),
    host("vcpus", { load: 2 }),
    host("vms", { load: 2 }),
  ];
  const pair = (node, memoryMiB, vcpus) => [1, 2].map((n) => guest(node + n, node, memoryMiB, { vcpus }));
  const guests = [
    ...pair("mem", 10, 2),
    guest("off", "mem", 800, { active: false }),
    ...pair("memprov", 50, 2),
    ...pair("load", 200, 2),
    ...pair("vcpus", 200, 1),
    guest("one", "vms", 400, { vcpus: 4 }),
  ];
  for (const selector of SELECTORS) {
    assert.deepEqual(new Bookings({ hosts, guests }).choose(guest("new", "", 100, { selector })), { node: selector });
  }
});

Deno.test("a VM may have as many vCPUs as the node has CPUs, and a refusal names each node's reason", () => {
  const bookings = new Bookings({ hosts: [host("a"), host("b", { closed: "is dead" })], guests: [] });
  assert.deepEqual(bookings.choose(guest("v", "", 1, { vcpus: 4 })), { node: "a" });
  assert.deepEqual(bookings.choose(guest("v", "", 1, { vcpus: 5 })), {
    problem: "a has 4 CPUs and it needs 5; b is dead",
  });
});

Deno.test("a move in flight takes memory at both ends", () => {
  const bookings = new Bookings({ hosts: [host("a"), host("b")], guests: [guest("v", "b", 600, { leaving: "a" })] });
  assert.match(bookings.choose(guest("w", "", 600)).problem, /a has 400 MiB free.*b has 400 MiB free/);
});

Deno.test("a group is kept apart while it can be, and never left without a node", () => {
  const hosts = [host("a"), host("b", { capacityMiB: 9000 }), host("c")];
  const member = (name, node) => guest(name, node, 100, { antiAffinity: "db" });
  assert.deepEqual(targets(evacuate(hosts, [member("x", "a"), member("y", "b")])), { x: "c" });
  assert.deepEqual(targets(evacuate(hosts, [member("x", "a"), member("y", "b"), member("z", "c")])), { x: "b" });
});

Deno.test("when room is short, priority decides", () => {
  const plan = evacuate([host("a"), host("b")], [guest("big", "a", 900), guest("vital", "a", 200, { priority: 1 })]);
  assert.deepEqual([targets(plan), plan.stranded.map(({ guest }) => guest.name)], [{ vital: "b" }, ["big"]]);
});

Deno.test("VMs are packed when spreading would strand one", () => {
  const guests = [guest("x", "a", 500), guest("y", "a", 400), guest("z", "a", 400)];
  const plan = evacuate([host("a"), host("b", { capacityMiB: 800 }), host("c", { capacityMiB: 500 })], guests);
  assert.deepEqual(targets(plan), { x: "c", y: "b", z: "b" });
});

Deno.test("the capacity report names the VMs that would not fit elsewhere", () => {
  const inventory = {
    hosts: [host("a", { capacityMiB: 2000 }), host("b")],
    guests: [guest("x", "a", 800), guest("y", "b", 300)],
  };
  assert.deepEqual(capacityReport(inventory).map(({ stranded }) => stranded.map(({ guest }) => guest.name)), [
    ["x"],
    [],
  ]);
  assert.deepEqual(memoryWithoutLargestNode(inventory), { allocatedMiB: 1100, limitMiB: 1000 });
});

Deno.test("a rebalance parts a group and evens out memory, and leaves an even cluster alone", () => {
  const hosts = [host("a"), host("b")];
  const moves = (guests) => planRebalance({ hosts, guests }, guests).moves.length;
  assert.equal(moves([1, 2, 3, 4].map((n) => guest(`v${n}`, "a", 200))), 2);
  assert.equal(moves([guest("x", "a", 200), guest("y", "b", 210)]), 0);
  assert.equal(moves(["x", "y"].map((name) => guest(name, "a", 1, { antiAffinity: "g" }))), 1);
});

const NAMES = ["a", "b", "c", "d"];
const inventories = fc.record({
  hosts: fc.tuple(
    ...NAMES.map((name) =>
      fc.record({ capacityMiB: fc.integer({ min: 500, max: 4000 }), closed: fc.constantFrom(null, null, "is flushed") })
        .map((more) => host(name, more))
    ),
  ),
  guests: fc.array(
    fc.record({
      node: fc.constantFrom(...NAMES),
      memoryMiB: fc.integer({ min: 1, max: 1500 }),
      active: fc.boolean(),
      nodeLimit: fc.subarray(NAMES),
      selector: fc.constantFrom(...SELECTORS),
      antiAffinity: fc.constantFrom(null, "g"),
      priority: fc.nat(2),
    }),
    { maxLength: 20 },
  ).map((all) => all.map((more, index) => guest(`v${index}`, "", 0, more))),
});

/** Holds with every move under way at once, when nothing has been freed yet. */
function assertSound({ hosts, guests }, { moves }) {
  assert.equal(new Set(moves.map(({ guest }) => guest)).size, moves.length);
  for (const { guest, target } of moves) {
    const { closed, capacityMiB } = hosts.find(({ name }) => name === target);
    assert.ok(
      closed === null && target !== guest.node && (guest.nodeLimit.length === 0 || guest.nodeLimit.includes(target)),
    );
    const there = [
      ...guests.filter(({ node }) => node === target),
      ...moves.filter((m) => m.target === target).map((m) => m.guest),
    ];
    if (guest.active) {
      assert.ok(there.reduce((sum, each) => sum + (each.active ? each.memoryMiB : 0), 0) <= capacityMiB);
    }
  }
}

Deno.test("an evacuation loses no VM, overbooks no node and keeps every limit", async () => {
  await fc.assert(
    fc.property(inventories, (inventory) => {
      const leaving = inventory.guests.filter(({ node }) => node === "a" || node === "b");
      const plan = planEvacuation(inventory, leaving);
      assertSound(inventory, plan);
      assert.deepEqual(new Set([...plan.moves, ...plan.stranded].map(({ guest }) => guest)), new Set(leaving));
    }),
    { numRuns: 1000 },
  );
});

Deno.test("a rebalance overbooks no node and keeps every limit", async () => {
  await fc.assert(
    fc.property(inventories, (inventory) => assertSound(inventory, planRebalance(inventory, inventory.guests))),
    { numRuns: 1000 },
  );
});
