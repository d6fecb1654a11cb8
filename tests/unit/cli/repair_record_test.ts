import assert from "node:assert/strict";
import { pathOf } from "../../../src/store/collection.ts";
import { NETWORKS, VM_STATUS } from "../../../src/store/collections.ts";
import { until } from "../roles/api/api_rig.ts";
import { cliTest } from "./cli_rig.ts";

cliTest(
  "the command that a damaged record's fault names frees it, and prints what it held",
  async ({ rig, pvc, run }) => {
    await pvc("network add 7 -p bridged -d first");
    const set = { op: "set", path: pathOf(NETWORKS, "7"), data: "half a rec", version: -1 } as const;
    rig.twins.zooKeeper.commit([set, set], 0, null);
    await until("there is a fault", async () => (await rig.ok("GET", "/faults")).length > 0);
    const [{ id, message }] = await rig.ok("GET", "/faults");
    assert.equal(id, "RECORD_DAMAGED_NETWORKS_7");
    assert.equal((await run("network add 7 -p bridged -d second")).code, 1);
    assert.equal(await pvc(`${/"pvc (.*)"/.exec(message)![1]} -y`), "half a rec\n");
    await pvc("network add 7 -p bridged -d second");
    assert.match((await run("cluster repair-record networks/7 -y")).error, /no damaged record/);
  },
);

cliTest("the lists answer while a VM's status is damaged and there is no primary to repair it", async ({ rig }) => {
  await rig.startVm("web");
  for (const name of rig.twins.names) await rig.twins.node(name).roles.node!.stop();
  const path = pathOf(VM_STATUS, (await rig.vm("web")).uuid);
  rig.twins.zooKeeper.commit([{ op: "set", path, data: "{}", version: -1 }], 0, null);
  await until("the API has seen it", () => rig.cluster.store.damaged().length > 0);
  assert.deepEqual((await rig.ok("GET", "/vm")).map(({ name }) => name), ["web"]);
  for (const path of ["/node", "/status", "/faults"]) await rig.ok("GET", path);
});
