/** How a kind of record is laid out in ZooKeeper, and how one record is written and read. */

import { z } from "zod";
import type { EarlierFormat } from "../model/records/earlier/earlier_format.ts";
import { messageOf, NewerFormat, Refusal } from "../model/refusal.ts";
import { LEVEL } from "../model/version.ts";

export const ROOT_PATH = "/pvc";

/** ZooKeeper refuses a request of 1 MiB by dropping the connection, which would tell the user nothing. */
const MAX_RECORD_BYTES = 768 * 1024;

export interface Collection<T = unknown> {
  readonly name: string;
  readonly schema: z.ZodType<T>;
  /** Raised only for a change that an earlier release would misread. Adding a field with a default is not one. */
  readonly format: number;
  /** Oldest first. */
  readonly earlier?: readonly EarlierFormat<T>[];
  /** Spreads the records over sixteen folders, so that no list of children grows near ZooKeeper's limit. */
  readonly sharded?: boolean;
  /** Its records last as long as the session that made them. */
  readonly ephemeral?: boolean;
}

const SHARDS = [..."0123456789abcdef"];

/** The folders that hold a collection's records. */
export function foldersOf({ name, sharded }: Collection): string[] {
  return sharded ? SHARDS.map((shard) => `${ROOT_PATH}/${name}/${shard}`) : [`${ROOT_PATH}/${name}`];
}

export function pathOf({ name, sharded }: Collection, key: string): string {
  // ZooKeeper gives "." and ".." a meaning, so dots are escaped too.
  const leaf = encodeURIComponent(key).replaceAll(".", "%2E");
  if (!sharded) return `${ROOT_PATH}/${name}/${leaf}`;
  let sum = 0;
  for (let index = 0; index < leaf.length; index++) sum += leaf.charCodeAt(index);
  return `${ROOT_PATH}/${name}/${SHARDS[sum % SHARDS.length]}/${leaf}`;
}

export function keyOf(path: string): string {
  return decodeURIComponent(path.slice(path.lastIndexOf("/") + 1));
}

/** In the newest format that every release at this cluster level reads. */
export function encodeRecord<T>(collection: Collection<T>, key: string, value: T, level = LEVEL): string {
  const earlier = collection.earlier?.find(({ lastLevel }) => level <= lastLevel);
  const data = JSON.stringify(
    earlier ? { format: earlier.format, value: earlier.fromPresent(value) } : { format: collection.format, value },
  );
  if (data.length * 3 > MAX_RECORD_BYTES && new TextEncoder().encode(data).length > MAX_RECORD_BYTES) {
    throw new Refusal("invalid", `The record ${collection.name}/${key} would pass ${MAX_RECORD_BYTES / 1024} KiB.`);
  }
  return data;
}

export function isInPresentFormat({ format }: Collection, data: string): boolean {
  return data.startsWith(`{"format":${format},`);
}

const envelopeSchema = z.object({ format: z.number(), value: z.unknown() });

/** Throws rather than guess: a record that cannot be read must never pass for one that does not exist. */
export function decodeRecord<T>(collection: Collection<T>, key: string, data: string): T {
  const cannotRead = (problem: string): string => `Cannot read the record ${collection.name}/${key}: ${problem}.`;
  let found: number;
  try {
    const { format, value } = envelopeSchema.parse(JSON.parse(data));
    const earlier = collection.earlier?.find((one) => one.format === format);
    if (earlier) return earlier.toPresent(earlier.schema.parse(value));
    if (format <= collection.format) return collection.schema.parse(value);
    found = format;
  } catch (error) {
    throw new Refusal(
      "unavailable",
      cannotRead(error instanceof z.ZodError ? z.prettifyError(error) : messageOf(error)),
    );
  }
  const problem =
    `it is in format ${found}, and this release reads up to ${collection.format}. Upgrade pvc on this node`;
  throw new NewerFormat("unavailable", cannotRead(problem));
}
