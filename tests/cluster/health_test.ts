/** Faults, a site's plugin and the node's log, on real hosts. The dead node is in ha_power_test.ts. */

import assert from "node:assert/strict";
import { mkdirSync, rmSync, writeFileSync } from "node:fs";
import { dirname } from "node:path";
import type { StatusReply } from "../../src/protocol/replies/status.ts";
import { clearFaults, PATIENT, roles, waitForFaultInTime } from "../rig/failover.ts";
import {
  api,
  apiOk,
  clusterTest,
  exec,
  guestXml,
  hostFile,
  pvc,
  removeGuest,
  spawnPvc,
  waitUntil,
} from "../rig/mod.ts";

const VM = "health-fails";
const PLUGIN = `from pvchealthd.objects.MonitoringInstance import MonitoringPlugin
PLUGIN_NAME = "site"
class MonitoringPluginScript(MonitoringPlugin):
    def run(self, coordinator_state=None):
        self.log("it has run", state="w")
        self.plugin_result.set_health_delta(20)
        self.plugin_result.set_message(f"A finding on a {coordinator_state}")
        return self.plugin_result
`;

clusterTest("what breaks is a fault within two intervals, and is seen to end", async ({ step, defer }) => {
  const { others: [host = ""] } = await roles();
  const osds = await apiOk<{ id: string; node: string }[]>("GET", "/storage/ceph/osd");
  const osd = osds.find(({ node }) => node === host)!.id;
  const pluginPath = hostFile(host, "/usr/share/pvc/plugins/site");
  const ids = ["CEPH_WARN_OSD_DOWN", `VM_FAILED_${VM}`, `NODE_PLUGIN_SITE_${host}`].map((id) => id.toUpperCase());
  const mend = async (): Promise<void> => {
    rmSync(pluginPath, { force: true });
    await Promise.all([exec(host, ["systemctl", "start", `ceph-osd@${osd}`]), removeGuest(VM)]);
  };
  await using stack = new AsyncDisposableStack();
  stack.defer(mend);
  defer(clearFaults);
  await removeGuest(VM);
  await apiOk("POST", "/vm", { xml: (await guestXml(VM)).replace(/(<kernel>)[^<]*/, "$1/nowhere"), node: host });
  await clearFaults();

  const follower = stack.use(spawnPvc(["node", "log", host, "--follow", "--lines", "0"]));
  let followed = "";
  follower.stdout.pipeThrough(new TextDecoderStream()).pipeTo(
    new WritableStream({ write: (t) => void (followed += t) }),
  );
  follower.stderr.cancel();

  await step("a stopped OSD, a VM that cannot start and a site's plugin each raise theirs", async () => {
    const causes = [
      () => exec(host, ["systemctl", "stop", `ceph-osd@${osd}`]),
      () => api("POST", `/vm/${VM}/state`, { state: "start" }),
      () => (mkdirSync(dirname(pluginPath), { recursive: true }), writeFileSync(pluginPath, PLUGIN)),
    ];
    const messages = await Promise.all(causes.map(async (cause, index) => {
      await cause();
      return waitForFaultInTime(ids[index]!, Date.now());
    }));
    assert.match(messages[0]!, new RegExp(`${osd} on ${host}.*journalctl`));
    assert.match(messages[1]!, /nowhere.*pvc vm info/s);
    assert.match(messages[2]!, /A finding on a secondary/);
    const status = await pvc(["cluster", "status"]);
    for (const expected of [...ids, `${host} (80%)`]) assert.ok(status.includes(expected), status);
  });

  await step("the node's log has each entry with its level, and a follower gets new ones", async () => {
    assert.match(await pvc(["node", "log", host]), /^\S+Z warn +pvcnoded: Check site: A finding/m);
    await waitUntil("the follower", () => /warn +pvcnoded: Plugin site: it has run\n/.test(followed));
  });

  await step("each fault shows that its cause has gone, and every node is back at 100%", async () => {
    await mend();
    await waitUntil("the faults to be over", async () => {
      const { node_health, detail: { faults } } = await apiOk<StatusReply>("GET", "/status");
      for (const score of Object.values(node_health)) assert.deepEqual(score, { health: 100, messages: [] });
      return ids.every((id) => faults.some((fault) => fault.id === id && fault.resolved_at));
    }, PATIENT);
  });
});
