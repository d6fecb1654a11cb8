/** `pvc node network-up`: brings up the system networks, which ZooKeeper and Ceph need before the node daemon runs. */

import { loadConfig } from "../../host/config_file.ts";
import { linuxSystemNetworks } from "../../host/ip/linux_networks.ts";
import { nodeNameOf } from "../../model/config/node_identity.ts";

export async function networkUp(): Promise<void> {
  await linuxSystemNetworks(await loadConfig(), nodeNameOf(Deno.hostname())).ensure();
}
