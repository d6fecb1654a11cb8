import assert from "node:assert/strict";
import { clusterFileOf } from "../../../src/lab/cluster_file.ts";
import { guestXml } from "../../../src/lab/guest.ts";
import { loadOrder } from "../../../src/lab/guest_image.ts";
import { MAX_NODES } from "../../../src/lab/layout.ts";
import { checkLabName } from "../../../src/lab/record.ts";
import { debianSources } from "../../../src/lab/root.ts";
import { addressOn, clusterFileSchema } from "../../../src/model/config/cluster_file.ts";
import { attribute, child, parseXml, textOf } from "../../../src/model/text/xml.ts";

const LAB = { name: "default", slot: 0, nodes: 3, port: 7370, root: "/root", bmcPassword: "0123" };
const CEPH = { monitor_hosts: ["hv1.storage.local"], monitor_port: 6789, secret_uuid: crypto.randomUUID() };

Deno.test("a lab of any size has a valid cluster file", () => {
  for (let nodes = 1; nodes <= MAX_NODES; nodes++) {
    assert.equal(clusterFileSchema.parse(clusterFileOf({ ...LAB, nodes })).nodes.length, nodes);
  }
});

Deno.test("labs side by side share the upstream network, and no address on it", () => {
  const files = [0, 1].map((slot) => clusterFileSchema.parse(clusterFileOf({ ...LAB, slot })));
  assert.equal(files[0]!.networks.upstream.network, files[1]!.networks.upstream.network);
  const addresses = files.flatMap((file) => [
    file.networks.upstream.floating_address,
    ...file.nodes.map((node) => addressOn(file, node, "upstream")),
  ]);
  assert.equal(new Set(addresses).size, 8);
});

Deno.test("a lab's name cannot reach outside its directory or into another lab's namespaces", () => {
  for (const name of ["", "..", "a/b", "a.b", "a b", "-a", "a\n"]) {
    assert.throws(() => checkLabName(name), /Cannot name/);
  }
});

Deno.test("the root comes from this machine's Debian mirrors only, whatever release it runs", () => {
  const targets = [
    "Debian|http://mirror.test/debian/|trixie",
    "Debian|http://mirror.test/debian/|trixie",
    "Debian|http://mirror.test/security/|trixie-security",
    "Debian Backports|http://mirror.test/debian/|trixie-backports",
    "Vendor|http://vendor.test/|trixie",
  ];
  assert.deepEqual(debianSources(targets.join("\n")), [
    "deb http://mirror.test/debian/ bookworm main",
    "deb http://mirror.test/security/ bookworm-security main",
  ]);
});

Deno.test("a guest's module loads once, after those that it needs", () => {
  const dependencies = "k/ring.ko:\nk/bus.ko: k/ring.ko\nk/disk.ko: k/bus.ko k/ring.ko\nk/net.ko: k/bus.ko k/ring.ko\n";
  assert.deepEqual(loadOrder(dependencies, ["disk", "net"]), ["k/ring.ko", "k/bus.ko", "k/disk.ko", "k/net.ko"]);
  assert.throws(() => loadOrder(dependencies, ["sound"]), /no module sound/);
});

Deno.test("a guest has an interface only when it is given a network, and its name stays text", () => {
  const domain = (vni?: number) => parseXml(guestXml("default", { name: "a<b", vni }, CEPH, "qemu"), "XML");
  assert.equal(child(domain(), "devices", "interface"), undefined);
  assert.equal(attribute(child(domain(100), "devices", "interface", "source"), "bridge"), "vmbr100");
  assert.equal(textOf(child(domain(), "name")), "a<b");
});
