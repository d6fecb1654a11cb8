/** The daemons' config and units; and the last step, in which new nodes become ready. */

import { apiOf, apiOn, obstacleIn } from "../steps/api_calls.ts";
import type { HostFile } from "../ssh/host_files.ts";
import { coordinatorsOf, type Deployment, type Host, type Member, type Setup } from "../plan/member.ts";
import { pvcConfig, TLS_PATHS } from "./pvc_config.ts";
import { type HostRecord, saveHostRecord } from "../ssh/records.ts";
import { keyPairFor } from "../steps/secrets.ts";
import { bringUp, enableUnits } from "../ssh/units.ts";
import { inParallel, waitFor } from "../ssh/waiting.ts";

export const NETWORK = "pvc-network.service";
const NODE = "pvcnoded.service";
const API = "pvcapid.service";
const WORKER = "pvcworkerd.service";
const AUTOREADY = "pvcautoready.service";
export const DAEMONS = [NODE, WORKER, API];

export function daemonFiles(setup: Setup, member: Member, record: HostRecord): HostFile[] {
  const api = member.isCoordinator && keyPairFor(record, "api");
  return [
    { path: "/etc/pvc/pvc.conf", content: pvcConfig(setup, member).text, mode: "600", restarts: [NETWORK, ...DAEMONS] },
    { path: TLS_PATHS.authority, content: setup.secrets.authority.certificate },
    ...api
      ? [
        { path: TLS_PATHS.certificate, content: api.certificate, restarts: [API] },
        { path: TLS_PATHS.key, content: api.key, mode: "600", restarts: [API] },
      ]
      : [],
  ];
}

/** What keeps `hosts` from being part of a working cluster, as the API on `coordinator` sees it. */
async function obstacleTo(hosts: readonly Host[], setup: Setup, coordinator: Host): Promise<string | undefined> {
  const nodes = await apiOn(setup, coordinator).list("node.list").catch(obstacleIn);
  if (typeof nodes === "string") return nodes;
  for (const { name } of hosts) {
    const state = nodes.find((node) => node.name === name)?.daemon_state ?? "not registered";
    if (state !== "run") return `${name} is ${state}`;
  }
  return nodes.some((node) => node.coordinator_state === "primary") ? undefined : "there is no primary";
}

export async function bringUpDaemons(deployment: Deployment): Promise<void> {
  const { members: hosts, first, report } = deployment;
  const units = (host: Host): string[] => [NODE, WORKER, ...host.isCoordinator ? [API] : [], AUTOREADY, "pvc.target"];
  await inParallel(hosts, (host) => enableUnits(host.remote, units(host), { reload: !host.record.joined }));
  await bringUp(deployment, {
    hosts,
    units,
    // Its report is what tells the cluster that the whole node runs the new release.
    last: NODE,
    works: async (host) => await obstacleTo([host], deployment, host.isCoordinator ? host : first) === undefined,
    async whole() {
      for (const host of coordinatorsOf(deployment)) {
        await waitFor("every node to run", "pvc*", () => obstacleTo(hosts, deployment, host));
      }
    },
  });
  await inParallel(hosts.filter(({ record }) => !record.joined), async ({ name, remote, record }) => {
    await apiOf(deployment).call("node.domain-state.set", { node: name, state: "ready", wait: true });
    record.joined = true;
    await saveHostRecord(remote, record);
  });
  report(`Every node runs: ${hosts.map(({ name }) => name).join(", ")}`);
}
