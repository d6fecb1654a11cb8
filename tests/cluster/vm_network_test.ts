/** Interfaces on a real guest. A veth stands in for an SR-IOV VF, which to a macvtap is just a network device. */

import assert from "node:assert/strict";
import { withInterface } from "../../src/model/domain/interfaces.ts";
import { api, apiOk, assertUnbroken, clusterTest, exec, makeGuest, pvc, serialLogs, tryExec } from "../rig/mod.ts";
import { waitForCount, waitUntil } from "../rig/mod.ts";
import { bareXml } from "./vm_checks.ts";

const NAME = "nic-plug";
const HOST = "hv2";
const VNI = "7105";
const [VETH_MAC, PLUGGED_MAC] = ["52:54:00:71:c0:01", "52:54:00:71:c0:02"];

/** A container has no devtmpfs, so the character device of the next macvtap is made ahead, under each likely name. */
const WIRE_UP = `
ip netns add nicwire
ip link add nicvf type veth peer name wire netns nicwire
ip -n nicwire address add 192.0.2.1/24 dev wire
ip -n nicwire link set wire up
ip link add link nicvf name nicprobe type macvtap mode passthru
index=$(cat /sys/class/net/nicprobe/ifindex)
numbers=$(tr : ' ' < /sys/class/net/nicprobe/macvtap/tap$index/dev)
ip link delete nicprobe
for next in $(seq $index $((index + 60))); do mknod /dev/tap$next c $numbers; done
printf '%s\\n' 'interface wire' 'start 192.0.2.77' 'end 192.0.2.77' 'lease_file /dev/null' \\
  'option subnet 255.255.255.0' > /run/nicwire.conf
systemd-run --quiet --collect --unit nicwire ip netns exec nicwire busybox udhcpd -f /run/nicwire.conf`;

const WIRE_DOWN = "systemctl stop nicwire; ip link delete nicvf; ip netns delete nicwire; " +
  "rm -f /dev/tap[0-9]* /run/nicwire.conf";

const onVeth = (xml: string, mac: string): string =>
  withInterface(xml, { plug: { type: "macvtap", vf: "nicvf" }, mac, model: "virtio" }).xml;

async function liveInterfaces(): Promise<string[]> {
  const lines = (await exec(HOST, ["virsh", "--quiet", "domiflist", NAME])).trim().split("\n");
  return lines.filter(Boolean).map((line) => line.trim().split(/ +/).slice(1).join(" "));
}

clusterTest("a guest talks through a macvtap, and gains and loses interfaces while it runs", async ({ step }) => {
  await using stack = new AsyncDisposableStack();
  await tryExec(HOST, ["sh", "-c", WIRE_DOWN]);
  stack.defer(async () => void await tryExec(HOST, ["sh", "-c", WIRE_DOWN]));
  await exec(HOST, ["sh", "-ec", WIRE_UP]);
  await api("POST", `/network/${VNI}`, {
    description: NAME,
    nettype: "managed",
    ip4_network: "10.71.5.0/24",
    mtu: 1400,
  });
  stack.defer(async () => void await apiOk("DELETE", `/network/${VNI}`));
  await using _guest = await makeGuest(NAME, { node: HOST, edit: (xml) => onVeth(xml, VETH_MAC) });
  const macvtap = `direct nicvf virtio ${VETH_MAC}`;

  await step("it gets a lease from the far end of the veth, and answers there", async () => {
    await waitUntil("the lease", () => serialLogs(NAME)[HOST].includes("address 192.0.2.77/24"));
    await exec(HOST, ["ip", "netns", "exec", "nicwire", "busybox", "ping", "-c1", "-w30", "192.0.2.77"]);
    assert.equal(await pvc(["vm", "network", "get", NAME, "-f", "raw"]), "macvtap:nicvf\n");
  });

  await step("no second VM gets that device", async () => {
    const xml = onVeth(bareXml("nic-rival"), PLUGGED_MAC);
    const { status, body } = await api<{ message: string }>("POST", "/vm", { xml, node: HOST });
    assert.deepEqual([status, /VM "nic-plug" has nicvf on hv2/.test(body.message)], [400, true], body.message);
  });

  // libvirt drops an interface only when the guest has ejected it, so a removal also proves that the guest had it.
  await step("an interface is plugged in and taken out", async () => {
    await pvc(["vm", "network", "add", NAME, VNI, "--macaddr", PLUGGED_MAC]);
    assert.deepEqual(await liveInterfaces(), [macvtap, `bridge vmbr${VNI} virtio ${PLUGGED_MAC}`]);
    assert.match(await exec(HOST, ["ip", "link", "show", "master", `vmbr${VNI}`]), /mtu 1400 .*\n.*fe:54:00:71:c0:02/);
    await pvc(["vm", "network", "remove", NAME, VNI]);
    assert.deepEqual(await liveInterfaces(), [macvtap]);
  });

  await step("the macvtap is taken out, and the guest has run all the while", async () => {
    await pvc(["vm", "network", "remove", NAME, "nicvf", "--sriov"]);
    assert.deepEqual(await liveInterfaces(), []);
    await waitForCount(NAME);
    assertUnbroken(NAME);
  });
});
