/** Whether nodes may join or leave, and in which steps. No I/O. */

import type { ClusterFile } from "../../model/config/cluster_file.ts";
import type { NodeState } from "../steps/api_calls.ts";
import { keepsQuorum } from "./quorum.ts";
import type { Secrets } from "../ssh/records.ts";
import { coordinatorNames, unfinishedChange } from "./roster.ts";

/** A node of the cluster file. */
export interface Candidate {
  name: string;
  isCoordinator: boolean;
  /** It has been made ready once, and has not been installed anew since. */
  hasJoined: boolean;
}

export function unknownNames(file: ClusterFile, names: readonly string[]): string[] {
  const known = file.nodes.map(({ name }) => name);
  return names.filter((name) => !known.includes(name))
    .map((name) => `${name} is not in the cluster file, which has ${known.join(", ")}; give it an entry there`);
}

/** The nodes that the command does not name have to be in the file as they are in the cluster. */
export function bystanderObjections(secrets: Secrets, nodes: readonly Candidate[], named: readonly string[]): string[] {
  const roster = coordinatorNames(secrets);
  const missing = roster.filter((name) =>
    !named.includes(name) && !nodes.some((node) => node.name === name && node.isCoordinator)
  );
  return [
    ...missing.map((name) => `${name} is a coordinator, and the file does not list it as one`),
    ...nodes.filter(({ name }) => !named.includes(name)).flatMap(({ name, isCoordinator, hasJoined }) => {
      if (secrets.removed?.includes(name)) return `${name} was removed; take it out of the file`;
      if (hasJoined && (!isCoordinator || roster.includes(name))) return [];
      return `${name} has not joined as a ${isCoordinator ? "coordinator" : "hypervisor"}; ` +
        'give it to "pvc node add", or correct the file';
    }),
  ];
}

export function additionObjections(secrets: Secrets, nodes: readonly Candidate[], names: readonly string[]): string[] {
  const roster = coordinatorNames(secrets);
  const named = nodes.filter(({ name }) => names.includes(name));
  const empty = named.filter(({ name, hasJoined }) => roster.includes(name) && !hasJoined).map(({ name }) => name)
    .filter((name) => !secrets.change?.nodes.includes(name));
  return [
    ...unfinishedChange(secrets, { action: "add", nodes: [...names] }),
    ...bystanderObjections(secrets, nodes, names),
    ...named.filter(({ name, isCoordinator }) => roster.includes(name) && !isCoordinator)
      .map(({ name }) => `${name} is a coordinator; to make it a hypervisor, remove it and add it again`),
    // Empty servers could outvote those that have the data.
    ...keepsQuorum(roster, empty) ? [] : [`Without ${empty.join(", ")}, no majority of coordinators has the data`],
  ];
}

/**
 * The names that join in each step. Hypervisors, and coordinators that are on the list already, change no vote and come
 * first. Each new coordinator is a step of its own, so that no two lists in use differ by more than one.
 */
export function additionSteps(secrets: Secrets, nodes: readonly Candidate[], names: readonly string[]): string[][] {
  const named = nodes.filter(({ name }) => names.includes(name));
  const voters = named.filter(({ name, isCoordinator }) => isCoordinator && !secrets.coordinators.includes(name));
  const others = named.filter((node) => !voters.includes(node));
  return [others, ...voters.map((node) => [node])].filter((step) => step.length > 0)
    .map((step) => step.map(({ name }) => name));
}

/** A bare host under a member's name sees none of that member's VMs, and would start second copies of them. */
export function replacementObjections(states: readonly NodeState[], bare: readonly string[]): string[] {
  return states.filter(({ name }) => bare.includes(name)).flatMap(({ name, daemon_state, domains_count }) =>
    daemon_state === "run" || domains_count > 0
      ? `The former ${name} may still run VMs; make sure of it with "pvc node fence ${name}" first`
      : []
  );
}

export function removalObjections(
  secrets: Secrets,
  nodes: readonly Candidate[],
  names: readonly string[],
  areDead: boolean,
): string[] {
  const roster = coordinatorNames(secrets);
  const reasons = [
    ...unfinishedChange(secrets, { action: "remove", nodes: [...names] }),
    ...bystanderObjections(secrets, nodes, names),
  ];
  if (roster.every((name) => names.includes(name))) return [...reasons, "A cluster needs a coordinator"];
  if (!areDead || keepsQuorum(roster, names)) return reasons;
  return [...reasons, `The other coordinators are no majority of ${roster.join(", ")}; bring one of the dead back`];
}

/** Dead nodes cast no vote, and go together. Of running ones, an interrupted removal goes on first. */
export function removalSteps(secrets: Secrets, names: readonly string[], areDead: boolean): string[][] {
  if (areDead) return [[...names]];
  const rank = (name: string): number => secrets.removed?.includes(name) ? 0 : 1;
  return names.toSorted((a, b) => rank(a) - rank(b)).map((name) => [name]);
}

/** Advice for a number of coordinators that tolerates no more failures than one fewer would. */
export function evenCountAdvice(secrets: Secrets): string[] {
  const count = coordinatorNames(secrets).length;
  return count % 2 === 1 ? [] : [`There are ${count} coordinators now. Add or remove one: a cluster needs 1, 3 or 5.`];
}
