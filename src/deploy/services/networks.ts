/** The upstream, cluster and storage networks. A unit makes them, so it finishes even if SSH drops meanwhile. */

import { Refusal } from "../../model/refusal.ts";
import { NETWORK } from "./daemons.ts";
import type { Deployment, Host } from "../plan/member.ts";
import { succeeds } from "../ssh/remote.ts";
import { bringUp, enableUnits } from "../ssh/units.ts";
import { inParallel } from "../ssh/waiting.ts";

/** What IPv4 and ICMP add to a ping. */
const HEADER_BYTES = 28;

/** A switch with too small an MTU lets Ceph start, and then stalls it with no error. */
async function checkWires({ file, first, members }: Deployment, host: Host): Promise<void> {
  const other = host === first ? members.find((member) => member !== host) : first;
  for (const network of other ? ["cluster", "storage"] as const : []) {
    const [address, { mtu }] = [other!.addresses[network], file.networks[network]];
    // A switch port can take half a minute to forward again once a bridge appears on it.
    const passes = (bytes: number, seconds: number): Promise<boolean> =>
      succeeds(host.remote, ["ping", "-q", "-c", "1", "-w", `${seconds}`, "-M", "do", "-s", `${bytes}`, address]);
    if (await passes(mtu - HEADER_BYTES, 3)) continue;
    const where = `${other!.name} at ${address} on the ${network} network`;
    if (!await passes(56, 45)) {
      throw new Refusal("failed", `${host.name} cannot reach ${where}. Check the cables and VLANs of both.`);
    }
    if (await passes(mtu - HEADER_BYTES, 5)) continue;
    const fix = `Raise the MTU of the switches, or lower networks.${network}.mtu.`;
    throw new Refusal("failed", `${host.name} reaches ${where}, but not with packets of ${mtu} bytes. ${fix}`);
  }
}

export async function bringUpNetworks(deployment: Deployment): Promise<void> {
  const hosts = deployment.members;
  await inParallel(hosts, ({ remote }) => enableUnits(remote, [NETWORK]));
  await bringUp(deployment, { hosts, units: () => [NETWORK] });
  await inParallel(hosts.filter(({ record }) => !record.joined), (host) => checkWires(deployment, host));
  deployment.report("The upstream, cluster and storage networks are up");
}
