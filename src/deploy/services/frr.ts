/**
 * FRR on every node. EVPN tells each where the guests' MAC addresses are, with the coordinators as route reflectors. The
 * configuration names no network: FRR finds the VXLAN devices and the gateways in the kernel.
 */

import { GATEWAY_METRIC } from "../../model/network/names.ts";
import { configText, dropIn, type HostFile } from "../ssh/host_files.ts";
import { coordinatorsOf, type Deployment, type Host, type Member, type Setup } from "../plan/member.ts";
import { bringUp, enableUnits } from "../ssh/units.ts";
import { inParallel, waitFor } from "../ssh/waiting.ts";

const UNIT = "frr.service";
const OWNER = { owner: "frr:frr", mode: "640", keepOriginal: true, restarts: [UNIT] };

type FrrSetup = Omit<Setup, "secrets">;

function peerGroup(name: string, asn: number): string[] {
  return ["peer-group", `remote-as ${asn}`, "timers 3 9", "timers connect 1"].map((line) =>
    ` neighbor ${name} ${line}`
  );
}

function addressFamily(name: string, lines: readonly string[]): string[] {
  return [` address-family ${name}`, ...lines.map((line) => `  ${line}`), " exit-address-family"];
}

/** Only the primary has the gateways, so only it offers their subnets. Nothing is learnt from upstream. */
function upstreamLines({ file: { bgp: { peers } } }: FrrSetup): string[] {
  return [
    ...peers.flatMap(({ address, asn, password }) =>
      [`remote-as ${asn}`, "timers 3 9", "timers connect 5", ...password ? [`password ${password}`] : []]
        .map((line) => ` neighbor ${address} ${line}`)
    ),
    ...["ipv4", "ipv6"].flatMap((family) => {
      const own = peers.filter(({ address }) => address.includes(":") === (family === "ipv6"));
      const settings = ["activate", "route-map nothing in", "route-map anything out"];
      return own.length === 0 ? [] : addressFamily(`${family} unicast`, [
        "redistribute connected route-map gateways",
        ...own.flatMap(({ address }) => settings.map((line) => `neighbor ${address} ${line}`)),
      ]);
    }),
  ];
}

export function frrConfig(setup: FrrSetup, member: Member): string {
  const { asn } = setup.file.bgp;
  const reflectors = coordinatorsOf(setup).filter(({ name }) => name !== member.name);
  const clients = member.isCoordinator;
  return configText([
    "frr defaults traditional",
    "log syslog warnings",
    "route-map gateways permit 10",
    ` match metric ${GATEWAY_METRIC}`,
    "route-map anything permit 10",
    "route-map nothing deny 10",
    `router bgp ${asn}`,
    ` bgp router-id ${member.addresses.cluster}`,
    " no bgp default ipv4-unicast",
    " coalesce-time 50",
    ...peerGroup("coordinators", asn),
    ...reflectors.map(({ addresses }) => ` neighbor ${addresses.cluster} peer-group coordinators`),
    // A range, so that adding a hypervisor restarts no reflector.
    ...clients ? peerGroup("hypervisors", asn) : [],
    ...clients ? [` bgp listen range ${setup.file.networks.cluster.network} peer-group hypervisors`] : [],
    ...member.isCoordinator ? upstreamLines(setup) : [],
    ...addressFamily("l2vpn evpn", [
      "neighbor coordinators activate",
      ...clients ? ["neighbor hypervisors activate", "neighbor hypervisors route-reflector-client"] : [],
      "advertise-all-vni",
      // Or else every frame for a gateway would be sent to every node.
      "advertise-svi-ip",
      // A VM that migrates a few times in a row is no duplicate.
      "no dup-addr-detection",
    ]),
  ]);
}

export function frrFiles(setup: FrrSetup, member: Member): HostFile[] {
  // Port 0 leaves only vtysh's sockets: no command line is served over TCP.
  const daemons = ["bgpd=yes", "vtysh_enable=yes", 'zebra_options="-P 0 -s 90000000"', 'bgpd_options="-P 0"'];
  return [
    { path: "/etc/frr/daemons", content: configText([...daemons, 'staticd_options="-P 0"']), ...OWNER },
    { path: "/etc/frr/frr.conf", content: frrConfig(setup, member), ...OWNER },
    dropIn(UNIT, ["[Unit]", "StartLimitIntervalSec=0", "[Service]", "Restart=always", "RestartSec=1"], [UNIT]),
  ];
}

async function obstacleOn(setup: Setup, host: Host): Promise<string | undefined> {
  const { code, stdout, stderr } = await host.remote.attempt(["vtysh", "-c", "show bgp l2vpn evpn summary json"]);
  if (code !== 0 || !stdout.startsWith("{")) return stderr || stdout;
  const { peers = {} }: { peers?: Record<string, { state: string }> } = JSON.parse(stdout);
  const silent = coordinatorsOf(setup)
    .filter(({ name, addresses }) => name !== host.name && peers[addresses.cluster]?.state !== "Established");
  return silent.length > 0 ? `no BGP session with ${silent.map(({ name }) => name).join(", ")}` : undefined;
}

export async function bringUpFrr(deployment: Deployment): Promise<void> {
  const { members: hosts } = deployment;
  await inParallel(hosts, ({ remote }) => enableUnits(remote, [UNIT]));
  await bringUp(deployment, {
    hosts,
    units: () => [UNIT],
    works: async (host) => await obstacleOn(deployment, host) === undefined,
    async whole() {
      await inParallel(hosts, (host) => waitFor(`FRR on ${host.name}`, UNIT, () => obstacleOn(deployment, host)));
    },
  });
  deployment.report("FRR carries EVPN between the nodes");
}
