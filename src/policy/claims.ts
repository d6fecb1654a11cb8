/** Which claims can stand together. */

import type { Claim, TaskClaims } from "../model/records/claim.ts";

export interface Conflict {
  /** The task in the way. */
  task: string;
  claim: Claim;
}

export const resourceOf = ({ type, id }: Claim): string => `${type}:${id}`;

/** Each resource once, in the stronger of its modes. */
export function mergeClaims(claims: readonly Claim[]): Claim[] {
  const merged = new Map<string, Claim>();
  for (const claim of claims) {
    if (merged.get(resourceOf(claim))?.mode !== "exclusive") merged.set(resourceOf(claim), claim);
  }
  return [...merged.values()];
}

export class ClaimTable {
  readonly #byResource = new Map<string, Conflict[]>();

  constructor(taken: readonly TaskClaims[] = []) {
    for (const { task, claims } of taken) this.add(task, claims);
  }

  add(task: string, claims: readonly Claim[]): void {
    for (const claim of claims) {
      const others = this.#byResource.get(resourceOf(claim));
      if (others) others.push({ task, claim });
      else this.#byResource.set(resourceOf(claim), [{ task, claim }]);
    }
  }

  /** The first claim that stands in the way of `wanted`. Those of `task` itself never do. */
  conflictWith(wanted: readonly Claim[], task?: string): Conflict | undefined {
    for (const claim of wanted) {
      const conflict = this.#byResource.get(resourceOf(claim))?.find((other) =>
        other.task !== task && (claim.mode === "exclusive" || other.claim.mode === "exclusive")
      );
      if (conflict) return conflict;
    }
  }
}
