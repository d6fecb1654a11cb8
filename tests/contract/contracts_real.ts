/** Runs on hv1 of a lab. It disturbs nothing that the cluster runs, but for one restart of libvirtd. */

import { loadConfig } from "../../src/host/config_file.ts";
import { cephContract } from "./ceph_contract.ts";
import { hypervisorContract } from "./hypervisor_contract.ts";
import { realCeph } from "./real/ceph.ts";
import { realHypervisor } from "./real/hypervisor.ts";
import { realZooKeeper } from "./real/zookeeper.ts";
import type { Config } from "../../src/model/config/config.ts";
import type { Contract } from "./suite.ts";
import { zooKeeperContract } from "./zookeeper_contract.ts";

const config = await loadConfig();

function hold<Subject>(
  service: string,
  contract: Contract<Subject>,
  make: (config: Config, cleanUp: AsyncDisposableStack) => Subject | Promise<Subject>,
): void {
  for (const [rule, check] of Object.entries(contract)) {
    Deno.test(`${service}: ${rule}`, { sanitizeOps: false, sanitizeResources: false }, async () => {
      await using cleanUp = new AsyncDisposableStack();
      await check(await make(config, cleanUp));
    });
  }
}

hold("ZooKeeper", zooKeeperContract, realZooKeeper);
hold("libvirt", hypervisorContract, realHypervisor);
hold("Ceph", cephContract, realCeph);
