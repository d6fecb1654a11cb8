import assert from "node:assert/strict";
import * as fc from "fast-check";
import { frrConfig } from "../../../src/deploy/services/frr.ts";
import { leasesText, parseLeases } from "../../../src/host/dnsmasq/files.ts";
import { readAclRule } from "../../../src/model/network/acl_rule.ts";
import { canonicalMac, Subnet } from "../../../src/model/network/addresses.ts";
import { checkFit, type NetworkSettings, newNetwork, withSettings } from "../../../src/model/network/settings.ts";
import { twinConfig } from "../../twins/config.ts";
import { sampleInput, sampleSetup } from "../deploy/sample_cluster.ts";

const config = twinConfig(["hv1"], ["hv1"]);
const OFFICE = newNetwork(1, "managed", { description: "office", ip4Network: "10.9.0.0/16", ip6Network: "fd09::/48" });

Deno.test("a network that could not work is refused with the reason", () => {
  const ip4Network = "10.8.0.0/24";
  const cases: [NetworkSettings, RegExp][] = [
    [{ ip4Network: "10.9.200.0/24" }, /overlaps 10\.9\.0\.0\/16, network 1/],
    [{ ip4Network: "10.8.0.0/15" }, /overlaps 10\.9\.0\.0\/16/],
    [{ ip6Network: "FD09:0:0:1::/64" }, /overlaps fd09::\/48/],
    [{ ip4Network: "10.0.2.128/25" }, /the storage network/],
    [{ ip4Network: "169.254.169.0/24" }, /reserved/],
    [{ ip4Network: "10.8.0.1/24" }, /Give 10\.8\.0\.0\/24/],
    ...["10.8.0.0", "10.8/16", "010.8.0.0/24", "10.8.0.0/31", "fd08::/64", "10.8.0.0/24\nserver=x"]
      .map((ip4Network): [NetworkSettings, RegExp] => [{ ip4Network }, /no usable IPv4 subnet/]),
    [{ ip4Network, ip4Gateway: "10.8.1.1" }, /gateway 10\.8\.1\.1 is not a host address/],
    [{ ip4Network, ip4Gateway: "10.8.0.255" }, /not a host address/],
    [{ ip6Network: "fd08::/64", ip6Gateway: "fd08::1%eth0" }, /no IPv6 address/],
    [{ ip4Gateway: "10.8.0.1" }, /needs a subnet/],
    [{ dhcp: true }, /DHCP needs an IPv4 subnet/],
    [{ ip4Network, dhcpStart: "10.8.0.9" }, /a start and an end/],
    [{ ip4Network, dhcpStart: "10.8.0.9", dhcpEnd: "10.8.1.9" }, /end 10\.8\.1\.9 is not a host address/],
    [{ ip4Network, dhcpStart: "10.8.0.10", dhcpEnd: "10.8.0.9" }, /after its end/],
    [{ mtu: 1451 }, /at most 1450/],
    [{ mtu: 1279, ip6Network: "fd08::/64" }, /too small for IPv6/],
    [{ domain: "a,b" }, /no DNS name/],
    [{ nameServers: ["10.8.0.256"] }, /no DNS name/],
    [{ description: "office" }, /described as "office" already/],
    [{ description: "42" }, /taken for a VNI/],
  ];
  for (const [settings, reason] of cases) {
    assert.throws(
      () => checkFit(config, newNetwork(2, "managed", { description: "new", ...settings }), [OFFICE]),
      reason,
    );
  }
  for (const [vni, type] of [[0, "managed"], [2 ** 24, "managed"], [4095, "bridged"]] as const) {
    assert.throws(() => newNetwork(vni, type, { description: "new" }), /Give a number from 1 to/);
  }
  checkFit(config, newNetwork(2 ** 24 - 1, "managed", { description: "new", ip4Network, mtu: 1450 }), [OFFICE]);
});

Deno.test("a change keeps what it does not name, and what a later release has added", () => {
  const before = { ...withSettings(OFFICE, { ip4Gateway: "10.9.0.254", dhcp: true }), later: 1 };
  assert.deepEqual(withSettings(before, { description: "Büro 2" }), { ...before, description: "Büro 2" });
  assert.equal(withSettings(before, { description: "Büro 2", domain: null }).domain, "b-ro-2.local");
  const gatewayOf = (settings: NetworkSettings): string => Object(withSettings(before, settings).ip4).gateway;
  assert.equal(gatewayOf({ ip4Network: "10.9.0.0/24" }), "10.9.0.254");
  assert.equal(gatewayOf({ ip4Network: "10.7.0.0/24" }), "10.7.0.1");
  assert.equal(withSettings(before, { ip4Network: null }).ip4, null);
});

Deno.test("two subnets overlap exactly when one holds the other's first host", async () => {
  const subnets = fc.tuple(fc.nat(3), fc.nat(255), fc.integer({ min: 20, max: 30 }))
    .map(([third, fourth, length]) => new Subnet(`10.1.${third}.${fourth}/${length}`));
  await fc.assert(
    fc.property(subnets, subnets, (a, b) => a.overlaps(b) === (a.hasHost(b.at(1)) || b.hasHost(a.at(1)))),
  );
});

Deno.test("an ACL rule cannot reach outside its chain", () => {
  const escapes = [
    "accept; flush ruleset",
    "accept\n} chain x {",
    "accept } chain x { drop",
    'comment "open',
    "accept # }",
    "jump from-guest",
    "tcp dport vmap { 22 : goto input }",
    "add @guests4 { ip saddr }",
    "ip daddr set 10.0.1.1",
    "ip daddr $closed accept",
    "meter m { ip saddr limit rate 1/second } accept",
    "dup to 10.0.1.1",
  ];
  for (const rule of escapes) assert.throws(() => readAclRule(rule), /Cannot use the rule/, rule);
  const harmless = [
    'ip6 saddr fd00::/8 tcp dport { 22, 80-90 } log prefix "jump; #1 {" accept',
    "tcp flags & (syn|ack) == syn tcp option maxseg size set 1300",
    "@th,16,16 53 meta mark set 1",
  ];
  for (const rule of harmless) assert.equal(readAclRule(` ${rule};\r\n`), rule);
});

Deno.test("a MAC address is read in the usual spellings", () => {
  for (const text of ["52:54:00:AB:cd:01", "52-54-00-ab-cd-01", " 5254.00ab.cd01"]) {
    assert.equal(canonicalMac(text), "52:54:00:ab:cd:01");
  }
  assert.equal(canonicalMac("52:54:00:ab:cd:01,ignore"), undefined);
});

Deno.test("a lease file that is cut off anywhere gives only whole leases", () => {
  const lease = {
    mac: "52:54:00:00:00:01",
    address: "10.9.0.100",
    hostname: "web",
    expiresAtMs: 5000,
    clientId: "01:52",
  };
  const text = leasesText([lease]);
  assert.deepEqual(parseLeases(`${text}duid 00:01\n7 1234 fd09::5 * 00:01\n`), [lease]);
  for (let length = 0; length < text.length; length++) assert.deepEqual(parseLeases(text.slice(0, length)), []);
  assert.equal(parseLeases(text.replace("web", "_x_"))[0]!.hostname, null);
});

Deno.test("only coordinators reflect and peer upstream, and a new hypervisor changes no other node's FRR", () => {
  const bgp = { peers: [{ address: "192.0.2.254", asn: 64999, password: "s3cret" }] };
  const configs = (hypervisors: number): string[] => {
    const setup = sampleSetup({ ...sampleInput(3, hypervisors), bgp });
    return setup.members.map((member) => frrConfig(setup, member));
  };
  const [coordinator, , , hypervisor] = configs(1);
  for (const part of [/route-reflector-client/, /neighbor 192\.0\.2\.254 password s3cret/]) {
    assert.match(coordinator!, part);
    assert.doesNotMatch(hypervisor!, part);
  }
  assert.equal(hypervisor!.match(/peer-group coordinators/g)?.length, 3);
  assert.deepEqual(configs(2).slice(0, 4), configs(1));
});
