import assert from "node:assert/strict";
import { levelObjections, raisedLevel } from "../../../src/deploy/plan/level.ts";
import type { Deployment, Host } from "../../../src/deploy/plan/member.ts";
import { secretsSchema } from "../../../src/deploy/ssh/records.ts";
import { bringUp } from "../../../src/deploy/ssh/units.ts";
import { LEVEL, VERSION } from "../../../src/model/version.ts";
import { sampleSetup } from "./sample_cluster.ts";

Deno.test("the level is recorded once every node has this release, in a version that 8094c06 does not read", () => {
  const secrets = { ...sampleSetup().secrets, version: 1 as const, level: undefined, revision: 4 };
  assert.equal(raisedLevel(secrets, [VERSION, "1.1.0", VERSION]), undefined);
  assert.equal(raisedLevel(secrets, [VERSION, undefined]), undefined);
  const raised = raisedLevel(secrets, [VERSION, VERSION])!;
  assert.deepEqual([raised.version, raised.level, raised.revision], [2, LEVEL, 5]);
  assert.ok(secretsSchema.shape.version.safeParse(raised.version).success);
  assert.equal(raisedLevel(raised, [VERSION]), undefined);
});

Deno.test("only a level above this release's is refused", () => {
  assert.deepEqual([undefined, 1, LEVEL].flatMap((level) => levelObjections(level)), []);
  assert.match(levelObjections(LEVEL + 1).join(), /A level never falls/);
});

/** The units that each `systemctl restart` names, on a host whose units all run on old files, but for those `down`. */
async function restartsWith(down: string[]): Promise<string[][]> {
  const units = ["node", "worker", "api"];
  const [stale, stopped] = [new Set(units), new Set(down)];
  const restarts: string[][] = [];
  const attempt = (command: string[]) => {
    const named = command.filter((word) => units.includes(word));
    if (command[0] === "systemctl") return Promise.resolve({ code: Number(stopped.has(named[0]!)), stdout: "" });
    const isStart = command.join().includes("is-active");
    const restarted = named.filter((unit) => !isStart || stopped.has(unit));
    if (restarted.length > 0) restarts.push(restarted);
    for (const set of [stale, stopped]) restarted.forEach((unit) => set.delete(unit));
    return Promise.resolve({ code: 0, stdout: named.filter((unit) => stale.has(unit)).join("\n") });
  };
  const host = { name: "hv1", remote: { name: "hv1", attempt }, record: { joined: true } } as unknown as Host;
  await bringUp({ report() {} } as unknown as Deployment, { hosts: [host], units: () => units, last: "node" });
  return restarts;
}

Deno.test("the node daemon starts on a new release after the API and the worker, even if it was down", async () => {
  assert.deepEqual(await restartsWith([]), [["worker", "api"], ["node"]]);
  assert.deepEqual(await restartsWith(["node"]), [["worker", "api"], ["node"]]);
});
