import assert from "node:assert/strict";
import { existsSync } from "node:fs";
import { assertDeployFails, deploy, labFile, tryDeploy } from "../rig/deploy.ts";
import {
  assertUnbroken,
  clusterTest,
  exec,
  hostFile,
  lab,
  makeGuest,
  nodes,
  pvc,
  qemusOf,
  vm,
  waitForCount,
} from "../rig/mod.ts";

const names = async (): Promise<string[]> => (await nodes()).map(({ name }) => name);

clusterTest("a fourth node joins, takes a VM and leaves", async ({ defer }) => {
  await lab("spares", "1");
  defer(() => lab("spares", "0"));
  const file = labFile(1);
  await using guest = await makeGuest("grow-mover", { node: "hv1" });

  const { code, stdout, stderr } = await tryDeploy(["cluster", "bootstrap", "--check", "-"], { file });
  const report = stdout + stderr;
  // The lab remembers a fourth node that an earlier test has removed.
  if (code !== 0) assert.match(report, /Bootstrap would refuse:\nhv4: it was removed; [^\n]*\s*$/);
  assert.match(report, /hv4 \(hypervisor\)\n.*Debian.*in no cluster\n[^]*storage0, 10\.102\.\d+\.4, link up, MTU 1500/);
  assert.equal(existsSync(hostFile("hv4", "/var/lib/pvc")), false);

  await deploy(["node", "add", "-", "hv4"], { file });
  assert.deepEqual(await names(), ["hv1", "hv2", "hv3", "hv4"]);
  await pvc(["vm", "move", guest.name, "--target", "hv4", "--force-live"]);
  await waitForCount(guest.name, { host: "hv4" });
  await using stopped = await makeGuest("grow-stopped", { node: "hv4", start: false });

  await assertDeployFails(["node", "remove", "-y", "--dead", "-", "hv4"], /hv4 runs; leave out --dead/, { file });
  await assertDeployFails(["node", "remove", "-y", "-", "hv3"], /Nothing was changed.\nhv3 has osd\.\d/, { file });
  await deploy(["node", "remove", "-y", "-", "hv4"], { file });
  assert.deepEqual(await names(), ["hv1", "hv2", "hv3"]);
  assert.match(qemusOf(guest.name).join(), /^hv[123]$/);
  assert.notEqual((await vm(stopped.name)).node, "hv4");
  await waitForCount(guest.name);
  assertUnbroken(guest.name);

  assert.equal(
    await exec("hv4", ["find", "/etc/pvc", "/etc/pki", "/etc/ceph", "-name", "*key*", "-o", "-name", "*.conf"]),
    "",
  );
  await assertDeployFails(["cluster", "bootstrap", "--check", "-"], /refuse:\nhv4: it was removed[^\n]*\n$/, { file });
});
