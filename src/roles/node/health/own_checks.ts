/** The checks that the node daemon can make with the adapters that it has anyway. */

import { type Check, healthy } from "../../../host/checks/check.ts";
import { bmcAccessOf, nodeNameOf } from "../../../model/config/node_identity.ts";
import { messageOf } from "../../../model/refusal.ts";
import { keepaliveIntervalMs, monitoringIntervalMs, type NodeWorld } from "../world.ts";

function bmcCheck({ config, node, connectBmc }: NodeWorld): Check {
  return {
    name: "ipmi",
    confirmAfterMs: keepaliveIntervalMs(config),
    async run() {
      const access = bmcAccessOf(config, node);
      if (!access) return healthy("No BMC is configured");
      // A BMC that calls this running host off is another server's, and fencing through it would prove nothing.
      const problem = await connectBmc(access).power().then(
        (power) => power === "on" ? undefined : "it reports that this running host is off",
        messageOf,
      );
      if (problem === undefined) return healthy("The BMC answers");
      const advice = `Check fencing.${access.driver} and the BMC`;
      return { healthDelta: 10, message: `The BMC cannot fence this node: ${problem}`, advice };
    },
  };
}

function loadCheck({ config, machine }: NodeWorld, presentLoad: () => number): Check {
  return {
    name: "load",
    confirmAfterMs: monitoringIntervalMs(config),
    run() {
      const [load, { cpuCount }] = [presentLoad(), machine.facts()];
      const message = `The load is ${load} on ${cpuCount} CPUs`;
      const advice = `Move VMs away, as "pvc cluster rebalance" does, or look for a stalled disk`;
      return Promise.resolve(load > cpuCount ? { healthDelta: 50, message, advice } : healthy(message));
    },
  };
}

function zookeeperCheck({ config, node, askZooKeeper }: NodeWorld): Check {
  const coordinator = config.cluster.coordinator_nodes.find((entry) => nodeNameOf(entry) === node);
  return {
    name: "zkpr",
    confirmAfterMs: monitoringIntervalMs(config),
    async run() {
      if (coordinator === undefined) return healthy("This node has no ZooKeeper server");
      const report = await askZooKeeper(coordinator, "srvr").catch(messageOf);
      const mode = /^Mode: (\w+)/m.exec(report)?.[1];
      if (mode) return healthy(`ZooKeeper serves as ${mode}`);
      const message = `This node's ZooKeeper does not serve: ${report.trim() || "it closed the connection"}`;
      return { healthDelta: 50, message, advice: `See "journalctl -u zookeeper", and stop no other coordinator` };
    },
  };
}

export function ownChecks(world: NodeWorld, presentLoad: () => number): Check[] {
  return [bmcCheck(world), loadCheck(world, presentLoad), zookeeperCheck(world)];
}
