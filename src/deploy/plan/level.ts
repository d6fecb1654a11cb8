/** Keeps a release from being installed on a cluster whose records it would misread. No I/O. */

import { LEVEL, VERSION } from "../../model/version.ts";
import type { Secrets } from "../ssh/records.ts";
import { revised } from "./roster.ts";

export function levelObjections(clusterLevel = 1): string[] {
  if (clusterLevel <= LEVEL) return [];
  return [
    `The cluster is at level ${clusterLevel}, and pvc ${VERSION} can run it only up to level ${LEVEL}. ` +
    "A level never falls; use the release that the nodes have, or a later one",
  ];
}

/** The secrets with this release's level, if they lack it and every node has this release. */
export function raisedLevel(secrets: Secrets, installed: readonly (string | undefined)[]): Secrets | undefined {
  const isDue = (secrets.level ?? 1) < LEVEL && installed.every((version) => version === VERSION);
  return isDue ? revised(secrets, { version: 2, level: LEVEL }) : undefined;
}
