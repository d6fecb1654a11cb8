/** Run by network_host_test.ts. The steps share one host, with the networks 10 and 20 and a guest on each. */

import assert from "node:assert/strict";
import { carrierOf, guestLinkCommands } from "../../src/host/ip/guest_link_commands.ts";
import { ipBatch, readLinks } from "../../src/host/ip/iproute.ts";
import { nftFirewall, tryAclRules } from "../../src/host/nft/firewall.ts";
import { startProgram } from "../../src/host/running_program.ts";
import { METADATA_ADDRESS } from "../../src/model/network/names.ts";
import { newNetwork } from "../../src/model/network/settings.ts";
import type { Acl, ManagedNetwork } from "../../src/model/records/network.ts";
import { waitUntil } from "../rig/time.ts";
import {
  askForLease,
  config,
  connects,
  dhcp,
  firewall,
  gateways,
  linkOf,
  links,
  on,
  pings,
  plugGuest,
  run,
  wireHost,
} from "./network_host_rig.ts";

const managed = (vni: number, description: string): ManagedNetwork =>
  newNetwork(vni, "managed", {
    description,
    ip4Network: `10.9.${vni}.0/24`,
    ip6Network: `fd00:${vni}::/64`,
    dhcp: true,
    dhcpStart: `10.9.${vni}.100`,
    dhcpEnd: `10.9.${vni}.100`,
  }) as ManagedNetwork;
const NETWORKS = [managed(10, "red"), managed(20, "blue")];
const [RED, BLUE] = ["10.9.10.100", "10.9.20.7"];
const RESERVED = [{ vni: 20, mac: "52:54:00:00:00:20", address: BLUE, hostname: "db" }];
const NONE = new Map();

const acl = (vni: number, direction: "in" | "out", ...rules: string[]): Acl => ({
  ...{ vni, in: [], out: [] },
  [direction]: rules.map((rule) => ({ description: rule, rule })),
});
const lookUp = (guest: string, type: string, name: string, server: string): Promise<string> =>
  on(guest, `busybox nslookup -type=${type} ${name} ${server}`);
const tableHandle = async (): Promise<string> => (await run("nft --handle list table inet pvc")).split("\n")[0]!;

Deno.test("one host carries, routes, serves and guards its networks", async ({ step }) => {
  await wireHost();
  await using cleanUp = new AsyncDisposableStack();
  cleanUp.defer(() => dhcp.stop());
  for (const port of [80, 2181]) {
    const listener = cleanUp.use(Deno.listen({ hostname: "::", port }));
    void (async () => {
      for await (const connection of listener) connection.close();
    })();
  }
  assert.deepEqual(await firewall.ensure(NETWORKS, []), NONE);
  assert.deepEqual(await links.ensure(NETWORKS, []), NONE);
  assert.deepEqual(await gateways.renew(NETWORKS, 600_000), NONE);
  await dhcp.writeLeases([]);
  await dhcp.serve(NETWORKS, RESERVED, new Map());
  await plugGuest("red", 10, "52:54:00:00:00:10");
  await plugGuest("blue", 20, RESERVED[0]!.mac);

  await step("each pass tells the kernel's listeners again of the addresses that FRR needs", async () => {
    const heard: string[] = [];
    const monitor = startProgram("ip", ["-oneline", "monitor", "address"], (line) => heard.push(line));
    await using stack = new AsyncDisposableStack();
    stack.defer(() => monitor.stop());
    await waitUntil("both kinds of address", async () => {
      await links.ensure(NETWORKS, []);
      return [/brcluster +inet 10.0.1.1\/24 brd 10.0.1.255/, /vmbr20 +inet6 fe80::270:/].every((wanted) =>
        heard.some((line) => wanted.test(line))
      );
    });
    assert.deepEqual(heard.filter((line) => line.startsWith("Deleted")), []);
  });

  await step("guests get an address, a route, a name and the MTU", async () => {
    assert.equal(await askForLease("red", "Web"), `${RED}/24 via 10.9.10.1 dns 10.9.10.1 domain red.local mtu 1450`);
    assert.equal(
      await askForLease("blue", "other"),
      `${BLUE}/24 via 10.9.20.1 dns 10.9.20.1 domain blue.local mtu 1450`,
    );
    const leases = await waitUntil(
      "two leases",
      async () => (await dhcp.readLeases()).length === 2 && dhcp.readLeases(),
    );
    assert.deepEqual(leases.map(({ address, hostname }) => `${address} ${hostname}`).sort(), [
      `${RED} web`,
      `${BLUE} db`,
    ]);
    assert.match(await lookUp("red", "a", "db.blue.local", "10.9.10.1"), /Address: 10\.9\.20\.7/);
    assert.match(await lookUp("red", "ptr", "100.10.9.10.in-addr.arpa", "10.9.10.1"), /name = web\.red\.local/i);
  });

  await step("a new server answers from the leases that it is given", async () => {
    await dhcp.stop();
    await dhcp.writeLeases(
      (await dhcp.readLeases()).map((lease) => lease.address === RED ? { ...lease, hostname: "kept" } : lease),
    );
    await dhcp.serve(NETWORKS, RESERVED, new Map());
    assert.match(await lookUp("blue", "a", "kept.red.local", "10.9.20.1"), /Address: 10\.9\.10\.100/);
    await dhcp.serve(NETWORKS, [...RESERVED, {
      vni: 10,
      mac: "52:54:00:00:00:11",
      address: "10.9.10.8",
      hostname: "db",
    }], new Map());
    await waitUntil(
      "the new name",
      async () => /10\.9\.10\.8/.test(await lookUp("red", "a", "db.red.local", "10.9.10.1")),
    );
  });

  await step("guests configure IPv6 by themselves, and are routed", async () => {
    for (const guest of ["red", "blue"]) {
      await waitUntil(`${guest}'s address`, async () => /fd00:/.test(await on(guest, "ip -6 address show -tentative")));
      assert.match(await on(guest, "ip -6 route show default"), /via fe80::1 .*mtu 1450/);
    }
    // The first may be lost with a probe that dnsmasq sent before the guest had its address.
    await waitUntil("an answer", () => pings("red", "fd00:20::5054:ff:fe00:20", 1));
    assert.match(await lookUp("red", "a", "db.blue.local", "fd00:10::1"), /Address: 10\.9\.20\.7/);
  });

  await step("a guest reaches upstream and metadata, and nothing else of the cluster", async () => {
    const closed = () => [
      ...["10.9.10.1", "fd00:10::1", "10.0.0.1", "10.0.1.1", METADATA_ADDRESS].map((to) =>
        connects("red", to, 2181, 1)
      ),
      connects("red", "10.9.10.1", 80, 1),
      connects("upstream", METADATA_ADDRESS, 80, 1),
      ...["10.0.1.1", "10.0.2.1"].map((to) => pings("red", to, 1)),
    ];
    const echoes = async (space: string): Promise<string> =>
      (await on(space, "grep ^Icmp: /proc/net/snmp")).split("\n")[1]!;
    const before = await Promise.all(["cluster", "storage"].map(echoes));
    const routed = [["red", "10.0.1.9"], ["red", "10.0.2.9"], ["upstream", "10.0.1.9"]].map(([from, to]) =>
      pings(from!, to!, 1)
    );
    assert.deepEqual((await Promise.all([...closed(), ...routed])).filter(Boolean), []);
    assert.deepEqual(await Promise.all(["cluster", "storage"].map(echoes)), before, "Not even one way");
    assert.ok(await pings("red", "10.0.0.9") && await pings("upstream", RED) && await pings("red", "10.9.10.1"));
    assert.ok(await connects("red", METADATA_ADDRESS, 80) && await connects("upstream", "10.0.0.1", 2181));

    // It is the table that closes them, and a table that someone has flushed comes back.
    await run("nft flush ruleset");
    await waitUntil("all to be open", async () => (await Promise.all(closed())).every(Boolean));
    await firewall.ensure(NETWORKS, []);
    assert.equal(await connects("red", "10.0.0.1", 2181, 1), false);
  });

  await step("what is only bridged across the upstream bridge passes", async () => {
    await ipBatch(["netns add beside", "link add beside up master brupstream type veth peer name wire netns beside"]);
    for (const words of ["address add 10.0.0.8/24 dev wire", "link set wire up"]) await on("beside", `ip ${words}`);
    assert.ok(await pings("beside", "10.0.0.9"));
  });

  await step("a trusted network reaches the node's upstream address, and still not the cluster network", async () => {
    await nftFirewall({ ...config, managed_networks: { trusted_vnis: [10] } }).ensure(NETWORKS, []);
    const tries = [
      connects("red", "10.0.0.1", 2181),
      connects("red", "10.0.1.1", 2181, 1),
      connects("blue", "10.0.0.1", 2181, 1),
    ];
    assert.deepEqual(await Promise.all(tries), [true, false, false]);
  });

  await step("rules apply in order, and one network's accept does not overrule another's drop", async () => {
    await firewall.ensure(NETWORKS, [acl(10, "out", "accept"), acl(20, "in", "ip saddr 10.0.0.9 accept", "drop")]);
    assert.deepEqual(await Promise.all([pings("upstream", BLUE), pings("red", BLUE, 1)]), [true, false]);
  });

  await step("a rule that nft rejects is named, and closes only its own network", async () => {
    for (
      const rule of ["tcp dport { 22, 80 } ct state new limit rate 5/second counter accept", 'reject comment "a; b"']
    ) {
      assert.equal(await tryAclRules([rule]), undefined, rule);
    }
    for (
      const rule of ["tcp dport 99999 accept", "policy drop", "masquerade", "iif eth0 drop", "accept; flush ruleset"]
    ) {
      assert.ok(await tryAclRules([rule]), rule);
    }
    const problems = await firewall.ensure(NETWORKS, [acl(20, "in", "tcp dprot 22 accept")]);
    assert.deepEqual([...problems.keys()], [20]);
    assert.match(problems.get(20)!, /syntax error/);
    assert.deepEqual(await Promise.all([pings("red", "10.0.0.9"), pings("blue", "10.0.0.9", 1)]), [true, false]);
  });

  await step("what is right is left alone, also by a new daemon", async () => {
    await firewall.ensure(NETWORKS, []);
    const handle = await tableHandle();
    await nftFirewall(config).ensure(NETWORKS, []);
    assert.equal(await tableHandle(), handle);
    const situation = { config, node: "hv1", links: await readLinks(), ports: [], hasIpv6: true };
    for (const network of NETWORKS) {
      assert.deepEqual(guestLinkCommands(situation, network, carrierOf(situation, network)), []);
    }
  });

  await step("a deleted bridge comes back with its guests, its gateway and DHCP", async () => {
    await dhcp.serve([NETWORKS[0]!], [], new Map());
    let events = 0;
    cleanUp.defer(links.watch(() => events++));
    await ipBatch(["tuntap add vnet0 mode tap", "link set vnet0 address fe:54:00:00:00:77 master vmbr10"]);
    await waitUntil("the deletion to be reported", async () => {
      await run("ip link delete vmbr10");
      assert.deepEqual(await links.ensure(NETWORKS, [{ mac: "52:54:00:00:00:77", bridge: "vmbr10" }]), NONE);
      return events > 0;
    });
    for (const name of ["vnet0", "vxlan10"]) {
      const { master, mtu } = (await linkOf(name))!;
      assert.deepEqual([master, mtu], ["vmbr10", 1450]);
    }
    await gateways.renew(NETWORKS, 600_000);
    await run("ip link set red master vmbr10");
    assert.match(await askForLease("red", "web"), /^10\.9\.10\.100/);
  });

  await step("gateways are announced, end with their lease, and can be dropped", async () => {
    await gateways.drop();
    const held = async () => (await linkOf("vmbr10"))!.addr_info.filter(({ local }) => local !== "fe80::270:a00:101");
    assert.deepEqual(await held(), []);
    const neighbours = ["10.9.10.1", "fe80::1"];
    for (const address of neighbours) {
      await on("red", `ip neighbour replace ${address} lladdr 02:00:00:00:00:01 dev eth0 nud stale`);
    }
    await gateways.renew(NETWORKS, 1000);
    await waitUntil(
      "the guest to be told",
      async () => !(await on("red", "ip neighbour")).includes("02:00:00:00:00:01"),
    );
    await waitUntil("the lease to end", async () => (await held()).length === 0);
  });

  await step("the host's own devices are neither taken nor removed", async () => {
    await ipBatch(["link add vmbr30 type bridge", "address add 10.8.0.1/24 dev vmbr30", "link add vmbr31 type bridge"]);
    const problems = await links.ensure([{ ...NETWORKS[0]!, mtu: 1300 }, managed(30, "green")], []);
    assert.deepEqual([...problems.keys()], [30]);
    assert.match(problems.get(30)!, /vmbr30 of its own, which has the address 10\.8\.0\.1/);
    for (const name of ["vmbr10", "vxlan10", "vnet0"]) assert.equal((await linkOf(name))!.mtu, 1300, name);
    const names = (await readLinks()).map(({ ifname }) => ifname).filter((name) => /^(vmbr|vxlan)/.test(name));
    assert.deepEqual(names.sort(), ["vmbr10", "vmbr30", "vmbr31", "vxlan10"]);
  });
});
