/** Which nodes are coordinators and which have left, as the coordinators remember it beside the secrets. No I/O. */

import type { Secrets } from "../ssh/records.ts";

export type Change = NonNullable<Secrets["change"]>;

/** A run that was interrupted can leave coordinators with copies of different ages. */
export function newestSecrets(hosts: readonly { secrets?: Secrets }[]): Secrets | undefined {
  return hosts.flatMap(({ secrets }) => secrets ?? []).sort((a, b) => (b.revision ?? 0) - (a.revision ?? 0))[0];
}

export function coordinatorNames({ coordinators }: Secrets): string[] {
  return coordinators.filter(Boolean);
}

export function revised(secrets: Secrets, changes: Partial<Secrets>): Secrets {
  return { ...secrets, ...changes, revision: (secrets.revision ?? 0) + 1 };
}

/** `coordinators` are those of `names` that join as such. An id is never given out twice: its node may come back. */
export function withJoined(secrets: Secrets, names: readonly string[], coordinators: readonly string[]): Secrets {
  return revised(secrets, {
    coordinators: [...secrets.coordinators, ...coordinators.filter((name) => !secrets.coordinators.includes(name))],
    removed: secrets.removed?.filter((name) => !names.includes(name)),
  });
}

export function withRemoved(secrets: Secrets, names: readonly string[]): Secrets {
  const { coordinators, removed = [], formerCoordinators = [] } = secrets;
  return revised(secrets, {
    coordinators: coordinators.map((name) => names.includes(name) ? "" : name),
    removed: [...new Set([...removed, ...names])],
    formerCoordinators: [...new Set([...formerCoordinators, ...coordinators.filter((name) => names.includes(name))])],
  });
}

/** Two unfinished changes could leave servers whose majorities do not overlap. A node that failed to join may leave. */
export function unfinishedChange({ change }: Secrets, wanted?: Change): string[] {
  if (!change) return [];
  const goesOn = wanted && (wanted.action === change.action || wanted.action === "remove") &&
    change.nodes.every((name) => wanted.nodes.includes(name));
  const command = `pvc node ${change.action} FILE ${change.nodes.join(" ")}`;
  return goesOn ? [] : [`A change of coordinators is unfinished; finish it first with "${command}"`];
}
