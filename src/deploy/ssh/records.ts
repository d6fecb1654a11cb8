/** What bootstrap remembers between runs. It lives on the hosts, so any admin's machine can run the next one. */

import { z } from "zod";
import { Refusal } from "../../model/refusal.ts";
import { writeFiles } from "./host_files.ts";
import { type Remote, run, script } from "./remote.ts";

export const RECORD_DIRECTORY = "/var/lib/pvc/bootstrap";
export const SECRETS_PATH = `${RECORD_DIRECTORY}/secrets.json`;
export const HOST_RECORD_PATH = `${RECORD_DIRECTORY}/host.json`;

const keyPair = z.looseObject({ key: z.string(), certificate: z.string() });
export type KeyPair = z.output<typeof keyPair>;

/** Made once, and kept on every coordinator. */
export const secretsSchema = z.looseObject({
  /** 2 has `level`. The release that knows nothing of levels reads only 1, and so refuses to go on. */
  version: z.literal([1, 2]),
  /** No release below this level may be installed. Left out, it is 1. */
  level: z.number().optional(),
  cluster: z.string(),
  fsid: z.guid(),
  /** Grows with each change, so that the newest copy can be told. */
  revision: z.number().optional(),
  /** A coordinator's place in this list is its ZooKeeper id. One that has left leaves an empty name. */
  coordinators: z.array(z.string()),
  /** Coordinators that are joining or leaving, until every server has the new list. */
  change: z.looseObject({ action: z.enum(["add", "remove"]), nodes: z.array(z.string()) }).optional(),
  /** Nodes that have left, and that bootstrap must not bring back. */
  removed: z.array(z.string()).optional(),
  /** VMs' XML may still name their monitors. */
  formerCoordinators: z.array(z.string()).optional(),
  /** Set if the volumes are on an external Ceph. */
  externalFsid: z.guid().optional(),
  authority: keyPair,
  zookeeperPassword: z.string(),
  apiToken: z.string(),
  cookieKey: z.string(),
  cephSecretUuid: z.guid(),
  cephKeys: z.looseObject({ monitor: z.string(), admin: z.string(), libvirt: z.string(), bootstrapOsd: z.string() }),
});
export type Secrets = z.output<typeof secretsSchema>;

/** Marks a host as this cluster's. It is written before anything is configured there. */
export const hostRecordSchema = z.looseObject({
  version: z.literal(1),
  cluster: z.string(),
  fsid: z.guid(),
  addresses: z.record(z.string(), z.string()),
  hostUuid: z.guid(),
  certificates: z.record(z.string(), keyPair.extend({ names: z.array(z.string()) })),
  /** By path. An entry is made before its file is. */
  osdFiles: z.record(z.string(), z.looseObject({ uuid: z.guid(), key: z.string(), prepared: z.boolean() })),
  /** Once the node has been made ready, its domain state is the admin's business. */
  joined: z.boolean(),
});
export type HostRecord = z.output<typeof hostRecordSchema>;

export async function readRecord<Schema extends z.ZodType>(
  remote: Remote,
  path: string,
  schema: Schema,
): Promise<z.output<Schema> | undefined> {
  const text = await run(remote, script(`if [ -e "$1" ]; then cat "$1"; echo; fi`, path));
  if (text === "") return undefined;
  try {
    return schema.parse(JSON.parse(text));
  } catch {
    // The parser's message could quote a secret.
    throw new Refusal("invalid", `${remote.name}: ${path} is damaged, or a newer release wrote it.`);
  }
}

export function recordText(record: Secrets | HostRecord): string {
  return JSON.stringify(record, null, 2) + "\n";
}

export function saveHostRecord(remote: Remote, record: HostRecord): Promise<void> {
  return writeFiles(remote, [{ path: HOST_RECORD_PATH, content: recordText(record), mode: "600" }]);
}
