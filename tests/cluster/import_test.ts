/** `cluster import` on the lab, with a guest and its network set up beforehand as PVC leaves them. */

import assert from "node:assert/strict";
import { hostAddress } from "../../src/lab/layout.ts";
import { loadHost } from "../../src/lab/record.ts";
import { readDomain } from "../../src/model/domain/read.ts";
import { api, apiOk, assertUnbroken, exec, lab, LAB_NAME, pvc, removeGuest, tryExec, vm } from "../rig/mod.ts";
import { hostNames, waitForCount, waitUntil } from "../rig/mod.ts";
import { qemuPid } from "../rig/processes.ts";
import { sampleBackup, startPvcApiMock } from "../rig/pvc_api_mock.ts";

const [NAME, HOST] = ["import-live", "hv2"];
const IMPORTED = [
  ...["/vm/web1", "/vm/db1", "/vm/mail1", "/network/100", "/network/200", "/provisioner/profile/small"],
  ...["template/system/small", "template/network/office", "template/storage/root20"].map((one) =>
    `/provisioner/${one}`
  ),
  ...["userdata/basic", "script/plain", "ova/appliance"].map((one) => `/provisioner/${one}`),
];

const PVC_NETWORK = `
ip link add vxlan100 mtu 1450 type vxlan id 100 local "$1" dstport 4789
ip link add vmbr100 mtu 1450 type bridge
ip link set vxlan100 master vmbr100 up
ip link set vmbr100 up`;

async function removeImported(): Promise<void> {
  await removeGuest(NAME);
  await tryExec(HOST, ["virsh", "destroy", NAME]);
  for (const path of IMPORTED) if ((await api("GET", path)).status === 200) await apiOk("DELETE", path);
  for (const link of ["vmbr100", "vxlan100"]) await tryExec(HOST, ["ip", "link", "delete", link]);
  // The lab has no device for bridged networks.
  for (const host of hostNames()) await api("DELETE", `/faults/NETWORK_DOWN_200_${host.toUpperCase()}`);
}

Deno.test("PVC's sample imports, and a VM that virsh started is adopted with its process and its bridge", async () => {
  await using stack = new AsyncDisposableStack();
  stack.defer(removeImported);
  await using old = startPvcApiMock();
  const xml = await lab("guest", NAME, "--network", "100");
  await exec(HOST, ["sh", "-ec", PVC_NETWORK, "sh", hostAddress(loadHost(LAB_NAME, HOST), "cluster")]);
  await exec(HOST, ["virsh", "create", "/dev/stdin"], { input: xml });
  await waitForCount(NAME, { above: 0 });
  const pid = qemuPid(HOST, NAME);
  // The backup is from before the VM's last move.
  const key = `/domains/${readDomain(xml).uuid}`;
  const own = { [key]: NAME, [`${key}/xml`]: xml, [`${key}/state`]: "start", [`${key}/node`]: "hv1" };
  old.replies.set("/backup", JSON.stringify({ ...sampleBackup(), ...own }));

  const report = await pvc(["cluster", "import", "--from", old.url, "--yes"], { env: old.env });
  assert.match(report, new RegExp(`^VM +${NAME} +adopted +It runs on ${HOST}`, "m"));
  assert.match(report, /12 imported, 1 adopted, .* 0 refused/);
  for (const path of IMPORTED) await apiOk("GET", path);
  // The wait ends only once the owner has acted on the new record.
  await apiOk("POST", `/vm/${NAME}/state`, { state: "start", wait: true });
  const { state, node } = await vm(NAME);
  assert.deepEqual([state, node, (await vm("web1")).state, (await vm("mail1")).state], [
    "start",
    HOST,
    "stop",
    "disable",
  ]);
  await waitUntil(
    "the bridge to be ours",
    async () => (await exec(HOST, ["ip", "link", "show", "vmbr100"])).includes("group 7371"),
  );
  assert.match(await exec(HOST, ["ip", "-brief", "link", "show", "master", "vmbr100"]), /^vnet/m);
  await waitForCount(NAME);
  assert.ok(pid && qemuPid(HOST, NAME) === pid);
  assertUnbroken(NAME);
});
