import assert from "node:assert/strict";
import * as fc from "fast-check";
import { backOffAfter, nextVmStep } from "../../../src/policy/vm_step.ts";

const RUNNING = { state: "running", busy: false };
const PAUSED = { state: "paused", busy: false };
const MOVE = { request: 1, target: "b", method: "live-or-shutdown", lastNode: null };
const MIGRATING = { vm: { move: MOVE }, status: { phase: "migrating", target: "b" } };

function situation({ vm, status, ...rest }) {
  return {
    node: "a",
    fence: null,
    copy: null,
    peer: null,
    targetProblem: null,
    pending: null,
    error: null,
    phaseAgeMs: 0,
    backOffMs: 0,
    shutdownTimeoutMs: 1000,
    ...rest,
    vm: {
      uuid: "u",
      owner: "a",
      epoch: 1,
      wanted: "start",
      graceful: false,
      request: 1,
      restartRequest: 0,
      move: null,
      ...vm,
    },
    status: {
      node: "a",
      epoch: 1,
      request: 1,
      phase: "running",
      target: null,
      reason: null,
      boot: { request: 1 },
      ...status,
    },
  };
}
const step = (given) => nextVmStep(situation(given)).do;

Deno.test("a running VM is adopted as it is, and one that has gone is recorded as crashed", () => {
  assert.equal(step({ copy: RUNNING }), "rest");
  assert.equal(step({}), "record-exit");
  assert.deepEqual([1, 2, 3, 99].map(backOffAfter), [0, 2000, 4000, 60_000]);
});

Deno.test("a shutdown asks the guest until the timeout, and then pulls the plug", () => {
  const stopping = { vm: { wanted: "stop", graceful: true }, status: { phase: "stopping" }, copy: RUNNING };
  assert.equal(step({ ...stopping, phaseAgeMs: 999 }), "press-power-button");
  assert.equal(step({ ...stopping, phaseAgeMs: 1000 }), "destroy");
});

Deno.test("a migration is settled by what both ends show, whatever its call returned", () => {
  const error = { message: "connection lost", unmigratable: false };
  assert.equal(step({ ...MIGRATING, error, peer: RUNNING }), "hand-over");
  assert.equal(step({ ...MIGRATING, error, peer: PAUSED }), "resume-peer");
  assert.equal(step({ ...MIGRATING, error, copy: RUNNING }), "give-up-move");
  assert.equal(step({ ...MIGRATING, error, peer: { unreachable: "down" } }), "wait");
});

Deno.test("only a VM that cannot move live is shut down for a move", () => {
  const error = { message: "has a host device", unmigratable: true };
  assert.equal(step({ ...MIGRATING, error, copy: RUNNING }), "move-by-shutdown");
  assert.equal(step({ ...MIGRATING, vm: { move: { ...MOVE, method: "live" } }, error, copy: RUNNING }), "give-up-move");
});

Deno.test("a copy that has never run is destroyed, even if a move of its VM must be given up", () => {
  const blocked = { targetProblem: "is dead", copy: PAUSED };
  assert.equal(step({ ...blocked, vm: { move: MOVE, epoch: 2 }, status: { node: "b", target: "a" } }), "destroy");
  assert.equal(step({ ...blocked, vm: { move: MOVE } }), "give-up-move");
});

const copies = fc.option(fc.record({ state: fc.constantFrom("running", "paused", "crashed"), busy: fc.boolean() }));
const situations = fc.record({
  vm: fc.record({
    owner: fc.constantFrom("a", "b"),
    epoch: fc.constantFrom(1, 2),
    wanted: fc.constantFrom("start", "stop"),
    graceful: fc.boolean(),
    move: fc.constantFrom(null, MOVE),
  }),
  status: fc.constantFrom(
    ...["stopped", "starting", "running", "stopping", "failed"].map((phase) => ({ phase })),
    MIGRATING.status,
  ),
  fence: fc.constantFrom(null, null, { evicted: [] }, { evicted: ["u"] }),
  copy: copies,
  peer: fc.oneof(copies, fc.constantFrom("fenced", { unreachable: "down" })),
  pending: fc.constantFrom(null, null, "start", "migrate"),
}).map(situation);

Deno.test("only an unfenced owner with no copy and no unsettled migration starts a VM or gives it away cold", async () => {
  await fc.assert(
    fc.property(situations, (given) => {
      const { do: action, running } = nextVmStep(given);
      if (action !== "start" && !(action === "hand-over" && !running)) return;
      const { vm, status, fence, copy, pending } = given;
      assert.ok(
        vm.owner === "a" && !fence && !copy && pending !== "start" &&
          (status.target === null || vm.epoch > status.epoch),
      );
    }),
    { numRuns: 5000 },
  );
});

Deno.test("the copy on a migration's target is never let run while the source has one", async () => {
  await fc.assert(fc.property(situations, (given) => !given.copy || nextVmStep(given).do !== "resume-peer"), {
    numRuns: 5000,
  });
});
