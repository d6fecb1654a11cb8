/**
 * A cluster's backup. As in PVC it is one flat JSON object from path to text, with its format under `/schema/version`.
 * The paths and texts are this store's records.
 */

import { FIRST_OWN_FORMAT } from "../../model/pvc_backup/tree.ts";
import { messageOf, Refusal } from "../../model/refusal.ts";
import { cleanText } from "../../model/text/decode.ts";
import { VERSION } from "../../model/version.ts";
import { type Collection, decodeRecord, encodeRecord, keyOf, pathOf, ROOT_PATH } from "../../store/collection.ts";
import { clusterLevel } from "../../store/level.ts";
import { type CatalogueDump, checkCatalogueDump, dumpCatalogue } from "../catalogue/dump.ts";
import type { Cluster } from "../cluster.ts";
import { BACKED_UP } from "./contents.ts";

export const CLUSTER_BACKUP_FORMAT = 100;
const MAX_PROBLEMS_SHOWN = 20;

export interface Backup {
  records: Map<Collection, Map<string, unknown>>;
  catalogue: CatalogueDump | undefined;
}

export function recordsIn<T>({ records }: Backup, collection: Collection<T>): Map<string, T> {
  return (records.get(collection) ?? new Map()) as Map<string, T>;
}

export function cannotRestore(problems: readonly string[]): Refusal {
  const more = problems.length > MAX_PROBLEMS_SHOWN ? [`And ${problems.length - MAX_PROBLEMS_SHOWN} more.`] : [];
  const lines = ["Cannot restore this backup.", ...problems.slice(0, MAX_PROBLEMS_SHOWN), ...more];
  return new Refusal("invalid", lines.join("\n"));
}

export async function makeBackup(cluster: Cluster, { withCatalogue }: { withCatalogue: boolean }): Promise<string> {
  const { store, config, clock } = cluster;
  const catalogue = withCatalogue ? JSON.stringify(await dumpCatalogue(cluster)) : undefined;
  const records: [string, string][] = [];
  for (const [collection, entries] of await store.snapshot(BACKED_UP)) {
    for (const [key, { value, error }] of entries) {
      if (error) throw error;
      records.push([pathOf(collection, key), encodeRecord(collection, key, value, clusterLevel(store))]);
    }
  }
  return JSON.stringify({
    "/schema/version": String(CLUSTER_BACKUP_FORMAT),
    "/config": config.cluster.name,
    "/made/at": new Date(clock.wallMs()).toISOString(),
    "/made/by": `pvc ${VERSION}`,
    "/catalogue": catalogue,
    ...Object.fromEntries(records.sort(([a], [b]) => a < b ? -1 : 1)),
  });
}

function pathsIn(text: string): Record<string, unknown> {
  let paths: unknown;
  try {
    paths = JSON.parse(cleanText(text));
    // The API's reply, saved as it came.
    if (typeof paths === "string") paths = JSON.parse(paths);
  } catch (error) {
    // The rest of the parser's message could quote a secret.
    const place = /line \d+/.exec(messageOf(error))?.[0];
    throw cannotRestore([`It is not valid JSON${place ? ` at ${place}` : ""}. It may have been edited, or cut short.`]);
  }
  const version = Object(paths)["/schema/version"];
  if (!/^\d+$/.test(version)) throw cannotRestore([`It has no /schema/version. "pvc cluster backup" makes a backup.`]);
  if (version < FIRST_OWN_FORMAT) {
    throw cannotRestore([`It is in PVC's format ${version}. "pvc cluster import" reads that.`]);
  }
  if (version > CLUSTER_BACKUP_FORMAT) {
    throw cannotRestore([`It is in format ${version}, and this release reads ${CLUSTER_BACKUP_FORMAT}. Upgrade pvc.`]);
  }
  return Object(paths);
}

/** Refuses the whole backup if any part of it cannot be read. */
export function readBackup(text: string): Backup {
  const backup: Backup = { records: new Map(BACKED_UP.map((one) => [one, new Map()])), catalogue: undefined };
  const problems: string[] = [];
  for (const [path, data] of Object.entries(pathsIn(text))) {
    if (!path.startsWith("/") || /^\/(schema\/version|config|made\/\w+)$/.test(path)) continue;
    try {
      if (typeof data !== "string") throw new Error("Its value is not text.");
      const collection = BACKED_UP.find(({ name }) => path.startsWith(`${ROOT_PATH}/${name}/`));
      if (path === "/catalogue") backup.catalogue = checkCatalogueDump(JSON.parse(data));
      else if (!collection || !keyOf(path)) throw new Error("This release has no such record. Upgrade pvc.");
      else {
        const value = decodeRecord(collection, keyOf(path), data);
        // For its limit on size, which must not be met half way through the writing.
        encodeRecord(collection, keyOf(path), value);
        recordsIn(backup, collection).set(keyOf(path), value);
      }
    } catch (error) {
      problems.push(`${path.slice(0, 200)}: ${error instanceof SyntaxError ? "It is not JSON." : messageOf(error)}`);
    }
  }
  if (problems.length > 0) throw cannotRestore(problems);
  return backup;
}
