/** Offers this node's consoles to the API. The worker does it, so that a busy screen cannot delay a keepalive. */

import type { Cluster } from "../../cluster/cluster.ts";
import { localConsoles } from "../../host/console/local_consoles.ts";
import { listenForConsoles, type Relay } from "../../host/console/relay_server.ts";
import { libvirtKeys, RELAY_PORT } from "../../host/console/relay_wire.ts";
import { Loop } from "../../host/loop.ts";
import { nodeAddress } from "../../model/config/node_identity.ts";
import type { Service } from "../service.ts";

export function startConsoleRelay(cluster: Cluster, node: string): Service {
  const { config } = cluster;
  const consoles = localConsoles();
  let relay: Relay | undefined;
  // The cluster network may not be up yet.
  const loop = new Loop(cluster, "Listening for consoles", async () => {
    const host = nodeAddress(config, "cluster", node);
    relay = await listenForConsoles({ host, port: RELAY_PORT, keys: libvirtKeys(config, "server") }, consoles.open);
    return undefined;
  });
  if (config.subsystem.enable_hypervisor) loop.wake();
  return {
    async stop() {
      await loop.stop();
      relay?.close();
      await consoles.close();
    },
  };
}
