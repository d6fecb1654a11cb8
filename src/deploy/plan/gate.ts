/** Whether the cluster is well enough to have a node worked on. No I/O. */

import type { NodeState } from "../steps/api_calls.ts";
import type { ServerMode } from "./quorum.ts";

export interface CephHealth {
  /** Those that are out of the quorum. */
  absentMonitors: string[];
  /** OSDs that are down although Ceph still places data on them. */
  downOsds: number[];
  groupStates: string[];
}

/** A text stands for a part that could not be asked, and says why. */
export interface Health {
  zookeeper: Record<string, ServerMode>;
  ceph: CephHealth | string;
  /** What is wrong with PostgreSQL. */
  database: string | undefined;
  nodes: NodeState[] | string;
}

export interface Allowances {
  /** Nodes that are known to be away. Their OSDs and the copies on them may be missing too. */
  absent?: readonly string[];
}

function cephObstacles({ absentMonitors, downOsds, groupStates }: CephHealth, allowed: Allowances): string[] {
  const monitors = absentMonitors.filter((name) => !allowed.absent?.includes(name))
    .map((name) => `Ceph's monitor on ${name} is out of the quorum`);
  const has = (state: string, word: string): boolean => state.split("+").includes(word);
  const mayLack = !!allowed.absent?.length;
  const unfit = groupStates.filter((state) =>
    !has(state, "active") || has(state, "stale") || has(state, "inconsistent") || !mayLack && !has(state, "clean")
  );
  return [
    ...monitors,
    ...mayLack ? [] : downOsds.map((id) => `osd.${id} is down`),
    ...unfit.map((state) => `placement groups are ${state}`),
    // A manager that has just started has not heard of any.
    ...groupStates.length === 0 ? ["Ceph reports no placement groups"] : [],
  ];
}

function nodeObstacles(nodes: readonly NodeState[], expected: readonly string[], absent: readonly string[]): string[] {
  const present = nodes.filter(({ name }) => !absent.includes(name));
  // A node that is to leave may be primary until it hands over.
  const leaders = nodes.filter((node) => present.includes(node) || node.daemon_state === "run");
  return [
    ...expected.filter((name) => !nodes.some((node) => node.name === name)).map((name) => `${name} is not registered`),
    ...present.flatMap(({ name, daemon_state, domain_state }) => {
      if (!expected.includes(name)) return `${name} is in the cluster, and not in the cluster file`;
      if (daemon_state !== "run") return `${name} is ${daemon_state}`;
      return domain_state === "flush" || domain_state === "unflush" ? `${name} is moving VMs` : [];
    }),
    ...leaders.some((node) => node.coordinator_state === "primary") ? [] : ["there is no primary"],
  ];
}

/** `expected` are the nodes that have to run. */
export function healthObstacles(health: Health, expected: readonly string[], allowed: Allowances = {}): string[] {
  const { zookeeper, ceph, database, nodes } = health;
  return [
    ...Object.keys(zookeeper).filter((name) => !zookeeper[name]).map((name) => `ZooKeeper does not serve on ${name}`),
    ...typeof ceph === "string" ? [`Ceph does not answer: ${ceph}`] : cephObstacles(ceph, allowed),
    ...database === undefined ? [] : [`PostgreSQL: ${database}`],
    ...typeof nodes === "string" ? [nodes] : nodeObstacles(nodes, expected, allowed.absent ?? []),
  ];
}
