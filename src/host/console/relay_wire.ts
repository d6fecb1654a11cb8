/**
 * How the API reaches a console on a node: one line of JSON each way, and then the console's bytes. It is guarded as
 * libvirt is, by the same certificates, since whoever reaches libvirt has the consoles already.
 */

import { readFileSync } from "node:fs";
import type { Duplex } from "node:stream";
import { z } from "zod";
import type { Config } from "../../model/config/config.ts";
import { CONSOLE_KINDS } from "../../model/values/console.ts";

export const RELAY_PORT = 7371;
export const KEEPALIVE_MS = 2000;
const MAX_LINE_BYTES = 4096;

export const relayRequestSchema = z.object({ uuid: z.string(), kind: z.enum(CONSOLE_KINDS) });
export const relayAnswerSchema = z.object({ problem: z.string().nullable() });

export type RelayRequest = z.infer<typeof relayRequestSchema>;

export interface RelayAddress {
  host: string;
  port: number;
  /** Left out, it is plain TCP. */
  keys?: { ca: string; cert: string; key: string };
}

export function libvirtKeys({ migration }: Config, side: "client" | "server"): RelayAddress["keys"] {
  if (migration.transport !== "tls") return undefined;
  const read = (path: string): string => readFileSync(`/etc/pki/${path}`, "utf8");
  return {
    ca: read("CA/cacert.pem"),
    cert: read(`libvirt/${side}cert.pem`),
    key: read(`libvirt/private/${side}key.pem`),
  };
}

export function lineOf(message: RelayRequest | z.infer<typeof relayAnswerSchema>): string {
  return `${JSON.stringify(message)}\n`;
}

/** Leaves the stream paused, just after the line. */
export function readLine(stream: Duplex): Promise<string> {
  return new Promise((resolve, reject) => {
    let bytes = Buffer.alloc(0);
    const take = (chunk: Buffer): void => {
      bytes = Buffer.concat([bytes, chunk]);
      const end = bytes.indexOf("\n");
      if (end < 0) return void (bytes.length > MAX_LINE_BYTES && stream.destroy());
      stream.pause().off("data", take);
      if (end + 1 < bytes.length) stream.unshift(bytes.subarray(end + 1));
      resolve(bytes.toString("utf8", 0, end));
    };
    stream.on("data", take).on("error", reject).on("close", () => reject(new Error("the connection was closed")));
  });
}
