/** The config of a twin cluster, with the timings that bootstrap writes. */

import { type Config, configSchema } from "../../src/model/config/config.ts";

function network(name: string, third: number) {
  const ipv4 = { netmask: 24, network_address: `10.0.${third}.0`, floating_address: `10.0.${third}.250` };
  return { domain: `${name}.local`, device: `eth${third}`, ipv4 };
}

export function twinConfig(nodes: readonly string[], coordinators: readonly string[]): Config {
  return configSchema.parse({
    cluster: {
      name: "twin",
      all_nodes: nodes,
      coordinator_nodes: coordinators,
      networks: { upstream: network("upstream", 0), cluster: network("cluster", 1), storage: network("storage", 2) },
    },
    database: { zookeeper: { session_timeout: 6 } },
    timer: { keepalive_interval: 2 },
    fencing: {
      intervals: { fence_intervals: 3, saving_throws: 2 },
      actions: { successful_fence: "migrate", failed_fence: "migrate" },
      ipmi: { hostname: "hv{node_id}", username: "admin", password: "twin" },
    },
    ceph: { secret_uuid: "5ec2e700-0000-4000-a000-000000000000" },
  });
}
