import assert from "node:assert/strict";
import type { Survey } from "../../../src/deploy/steps/survey.ts";
import { objections } from "../../../src/deploy/plan/verdict.ts";
import { sampleInput, sampleRecord, sampleSetup } from "./sample_cluster.ts";

/** The objections to a running cluster of three coordinators and a hypervisor, after `change`. */
function verdictAfter(change: (surveys: Survey[]) => unknown): string {
  const setup = sampleSetup(sampleInput(3, 1));
  const surveys = setup.members.map((member): Survey => ({
    member,
    remote: { name: member.name, attempt: () => assert.fail("a verdict asks no host") },
    record: sampleRecord(setup),
    secrets: member.isCoordinator ? structuredClone(setup.secrets) : undefined,
    clockAheadMs: 0,
    problems: [],
  }));
  change(surveys);
  return objections(setup.file, surveys).join("\n");
}

const wipe = (survey: Survey) => Object.assign(survey, { record: undefined, secrets: undefined });

Deno.test("a running cluster, bare hosts, a new hypervisor and an interrupted first run may all go on", () => {
  assert.equal(verdictAfter(() => {}), "");
  assert.equal(verdictAfter((all) => all.forEach(wipe)), "");
  assert.equal(verdictAfter((all) => wipe(all[3]!)), "");
  assert.equal(verdictAfter((all) => [all.slice(1).forEach(wipe), delete all[0]!.record]), "");
});

Deno.test("a host of another cluster is refused, even if that has the same name", () => {
  assert.match(verdictAfter((all) => all[3]!.record!.cluster = "west"), /^hv4: it belongs to the cluster "west"/);
  assert.match(verdictAfter((all) => all[3]!.record!.fsid = crypto.randomUUID()), /^hv4: .* another cluster/);
});

Deno.test("no command works on a cluster whose level is above this release's", () => {
  assert.match(verdictAfter((all) => Object.assign(all[1]!.secrets!, { level: 99, revision: 9 })), /at level 99/);
});

Deno.test("secrets are never made again for hosts that had some", () => {
  assert.match(verdictAfter((all) => all.forEach((one) => delete one.secrets)), /coordinators are not in this file/);
});

Deno.test("bootstrap neither replaces nor changes the coordinators of a running cluster", () => {
  assert.match(verdictAfter((all) => wipe(all[0]!)), /^hv1: it is bare/);
  assert.match(verdictAfter((all) => all.splice(1, 2)), /are hv1, hv2, hv3, and become hv1 only by "pvc node add"/);
});

Deno.test("a wrong clock stops a host from joining, but not a member from being repaired", () => {
  assert.match(verdictAfter((all) => wipe(all[3]!).clockAheadMs = -60_000), /^hv4: its clock is 60 s from that of hv1/);
  assert.equal(verdictAfter((all) => all[3]!.clockAheadMs = -60_000), "");
});
