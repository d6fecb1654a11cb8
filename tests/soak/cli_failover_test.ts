import assert from "node:assert/strict";
import { dateIn } from "../rig/backup.ts";
import { makeGuests, roles, waitForNode } from "../rig/failover.ts";
import { apiOk, clusterTest, exec, hostNames, lab, pvc, tryPvc, waitUntil } from "../rig/mod.ts";

const NAME = "followed";
const DIRECTORY = "/srv/followed";

clusterTest("the CLI names its task and follows it on when the primary loses its power", async (test) => {
  const { primary, others } = await roles();
  await makeGuests(test.defer, { [NAME]: { node: others[0] } });
  // Whichever node takes over makes the backup.
  for (const host of hostNames()) await exec(host, ["mkdir", "-p", DIRECTORY]);
  test.defer(() => Promise.all(hostNames().map((host) => exec(host, ["rm", "-rf", DIRECTORY]))));
  // With no worker there, the task cannot end before the power is cut.
  await exec(primary, ["systemctl", "stop", "pvcworkerd"]);

  const following = tryPvc(["vm", "backup", "create", NAME, DIRECTORY]);
  const { id } = await waitUntil(
    "the task",
    async () =>
      (await apiOk<{ id: string; subject: string; state: string }[]>("GET", "/cluster/tasks"))
        .find(({ subject, state }) => subject === NAME && state === "PENDING"),
  );
  await lab("power", primary, "off");

  const { code, stdout, stderr } = await following;
  assert.equal(code, 0, stderr);
  assert.match(stderr, new RegExp(`following task ${id}\\.\nConnected again`));
  await pvc(["vm", "backup", "verify", NAME, dateIn(stdout), DIRECTORY]);
  // Its fence is still to come, and would cut the power of a host that is being restored.
  await waitForNode(primary, { daemon_state: "run", domain_state: "flushed" });
});
