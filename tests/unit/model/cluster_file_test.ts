import assert from "node:assert/strict";
import { addressOn, type ClusterFileInput, clusterFileSchema } from "../../../src/model/config/cluster_file.ts";
import { parseYamlFile } from "../../../src/model/text/yaml_file.ts";
import { readInput, sampleInput } from "../deploy/sample_cluster.ts";

Deno.test("the manual's example is a valid cluster file", async () => {
  const manual = await Deno.readTextFile(new URL("../../../docs/install.md", import.meta.url));
  const file = parseYamlFile(/```yaml\n([^]*?)```/.exec(manual)![1]!, "example", clusterFileSchema);
  assert.deepEqual(file.nodes.map((node) => addressOn(file, node, "cluster")), ["10.0.1.1", "10.0.1.2", "10.0.1.3"]);
});

Deno.test("an unknown key is refused with its file, line and path", () => {
  const text = "name: east\nnodes:\n  - name: hv1\n    disk: /dev/sdb\n";
  assert.throws(() => parseYamlFile(text, "east.yaml", clusterFileSchema), /east\.yaml, line 4: nodes\[0\]\.disk: /);
});

Deno.test("a node's address is the last number in its name, unless it has a fixed one", () => {
  const input = sampleInput();
  input.networks.cluster = { network: "10.8.0.0/16", floating_address: "10.8.0.250", device: "eno2" };
  input.nodes[0]!.name = "rack7-hv300a";
  input.nodes[0]!.addresses = { upstream: "192.0.2.9", storage: "10.0.2.9" };
  const file = readInput(input);
  assert.equal(addressOn(file, file.nodes[0]!, "cluster"), "10.8.1.44");
  assert.equal(addressOn(file, file.nodes[0]!, "upstream"), "192.0.2.9");
});

Deno.test("one, three or five coordinators make a cluster, with any number of hypervisors", () => {
  for (const count of [1, 3, 5]) assert.equal(readInput(sampleInput(count, 2)).nodes.length, count + 2);
  for (const count of [0, 2, 4]) assert.throws(() => readInput(sampleInput(count, 1)), /1, 3 or 5 coordinators/);
});

Deno.test("cluster and storage may be one network", () => {
  const input = sampleInput();
  input.networks.storage = { ...input.networks.cluster };
  const file = readInput(input);
  assert.equal(addressOn(file, file.nodes[1]!, "storage"), "10.0.1.2");
});

const MISTAKES: [string, (input: ClusterFileInput) => unknown, RegExp][] = [
  ["a name used twice", (i) => i.nodes[1]!.name = "hv1", /nodes\[1\]\.name: hv1 is listed twice/],
  ["a name with no number", (i) => i.nodes[0]!.name = "alpha", /alpha has no number.*set addresses\.upstream/],
  ["a number beyond the network", (i) => i.nodes[0]!.name = "hv255", /hv255 has no number that fits/],
  ["a node on the floating address", (i) => i.nodes[0]!.name = "hv250", /hv250 and the floating address/],
  ["a node on the gateway", (i) => i.networks.upstream.gateway = "192.0.2.1", /hv1 and the gateway/],
  ["an address elsewhere", (i) => i.nodes[0]!.addresses = { cluster: "10.9.9.9" }, /not a host address of 10\.0\.1/],
  ["a host address as network", (i) => i.networks.cluster.network = "10.0.1.5/24", /starts at 10\.0\.1\.0/],
  ["a network with no prefix", (i) => i.networks.cluster.network = "10.0.1.0", /cluster\.network: use a network/],
  ["overlapping networks", (i) => i.networks.storage.network = "10.0.0.0/16", /overlaps the cluster network/],
  ["two networks on one device", (i) => i.nodes[2]!.devices = { storage: "eno1" }, /two devices on hv3/],
  ["a network with no device", (i) => delete i.networks.storage.device, /set device, or devices\.storage on hv1/],
  ["two networks in one domain", (i) => i.networks.storage.domain = "cluster.local", /storage\.domain: .*two domains/],
  ["a cluster with no disk", (i) => i.nodes.forEach((node) => node.disks = []), /needs a disk/],
  ["a disk listed twice", (i) => i.nodes[0]!.disks!.push({ device: "/dev/sdb" }), /\/dev\/sdb is listed twice/],
  ["a file with no size", (i) => i.nodes[0]!.disks = [{ file: "/srv/osd" }], /either device, or file and size_gib/],
  ["an SSH address that is an option", (i) => i.nodes[0]!.ssh = "-oProxyCommand=x", /nodes\[0\]\.ssh: /],
  ["a setting of two lines", (i) => i.overrides = { ceph: { osd: { a: "1\n[mon]" } } }, /overrides\.ceph\.osd\.a: /],
];

for (const [mistake, make, message] of MISTAKES) {
  Deno.test(`a cluster file is refused for ${mistake}`, () => {
    const input = sampleInput();
    make(input);
    assert.throws(() => readInput(input), message);
  });
}
