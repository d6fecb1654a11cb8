/** Whether the networks of the cluster file would cut the SSH connection that is to set them up. */

import ipaddr from "ipaddr.js";
import { type ClusterFile } from "../../model/config/cluster_file.ts";
import { SYSTEM_NETWORKS } from "../../model/config/node_identity.ts";
import type { Member } from "../plan/member.ts";
import { type Remote, run, script } from "../ssh/remote.ts";

export interface SshPath {
  client: string;
  server: string;
  /** How the host's replies leave. */
  device: string;
  gateway?: string;
}

export async function sshPathTo(remote: Remote): Promise<SshPath | undefined> {
  const [client, , server] = (await run(remote, script('echo "${SSH_CONNECTION:-}"'))).trim().split(" ");
  // The cluster file has IPv4 networks only, and a bridge takes over its device's IPv6 addresses and routes.
  if (!client || !server || !ipaddr.IPv4.isValid(client)) return undefined;
  const [{ dev, gateway }] = JSON.parse(await run(remote, ["ip", "-json", "route", "get", client, "from", server]));
  return { client, server, device: dev, gateway };
}

export function sshPathProblems(file: ClusterFile, member: Member, path: SshPath): string[] {
  const { client, server, device, gateway } = path;
  if (device === "lo") return [];
  const problems = SYSTEM_NETWORKS.flatMap((name) => {
    const { network, floating_address } = file.networks[name];
    if (server === floating_address) {
      return `SSH arrives at ${server}, the floating address, which moves; give the node's own as ssh`;
    }
    const sharing = SYSTEM_NETWORKS.filter((other) => member.devices[other] === member.devices[name]);
    const isItsDevice = device === member.devices[name] || sharing.some((other) => device === `br${other}`);
    if (ipaddr.IPv4.parse(client).match(ipaddr.IPv4.parseCIDR(network))) {
      if (isItsDevice && !gateway) return [];
      return `SSH comes from ${client} by ${gateway ?? device}, and the ${name} network ${network} would take its ` +
        `replies straight to ${member.devices[name]}; correct the network, or connect from elsewhere`;
    }
    const wanted = name === "upstream" && file.networks.upstream.gateway;
    if (!isItsDevice || !wanted || !gateway || gateway === wanted) return [];
    return `SSH comes by the gateway ${gateway}, and networks.upstream.gateway would replace that with ${wanted}; ` +
      "correct it, or change the host's route yourself first";
  });
  return [...new Set(problems)];
}
