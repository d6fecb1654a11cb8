/** Silence at the end of maintenance mode, on real daemons and a virtual clock. A node is dead after 10 s here. */

import assert from "node:assert/strict";
import { setMaintenance } from "../../../../src/cluster/maintenance.ts";
import { NODES, ONLY, PRIMARY } from "../../../../src/store/collections.ts";
import { VirtualClock } from "../../../twins/clock.ts";
import { TwinCluster } from "../../../twins/cluster.ts";
import { World } from "../../../twins/world.ts";

async function endMaintenanceWithNodeCutOff() {
  const clock = new VirtualClock();
  const world = new World(clock);
  const twins = new TwinCluster(world, { bootMs: () => 600_000 });
  const api = await clock.run(twins.up());
  const victim = twins.stored(PRIMARY, ONLY)!.node === "hv2" ? "hv3" : "hv2";
  await clock.run(setMaintenance(api, true));
  const mends = ["hv1", "hv2", "hv3"].filter((other) => other !== victim)
    .flatMap((other) => [world.cut(victim, other, ["cluster"]), world.cut(other, victim, ["cluster"])]);
  await clock.advance(60_000);
  await clock.run(setMaintenance(api, false));
  return { clock, heal: () => mends.forEach((mend) => mend()), fence: () => twins.stored(NODES, victim)!.fence };
}

Deno.test("a node that comes back just after maintenance ends is not fenced", async () => {
  const { clock, heal, fence } = await endMaintenanceWithNodeCutOff();
  await clock.advance(2000);
  heal();
  await clock.advance(30_000);
  assert.equal(fence(), null);
});

Deno.test("a node that stays silent after maintenance is fenced in the usual time", async () => {
  const { clock, fence } = await endMaintenanceWithNodeCutOff();
  await clock.advance(12_000);
  assert.equal(fence()?.phase, "fenced");
});
