/** Reads a new disk as users ask for it: `20G`, `100G,pool=hdd,bus=sata`, or `bus=virtio` for an image's own size. */

import { Refusal } from "../refusal.ts";
import { parseSize } from "../values/size.ts";
import { DISK_BUSES, type DiskBus } from "./choices.ts";

export interface DiskRequest {
  bytes?: number;
  pool?: string;
  bus?: DiskBus;
}

export function readBus(text: string): DiskBus {
  const bus = DISK_BUSES.find((known) => known === text.toLowerCase());
  if (!bus) throw new Refusal("invalid", `There is no bus "${text}". Give one of ${DISK_BUSES.join(", ")}.`);
  return bus;
}

export function parseDiskRequest(text: string): DiskRequest {
  const given = new Map<string, string>();
  for (const part of text.split(",").map((one) => one.trim()).filter(Boolean)) {
    const [, key = "size", value = ""] = /^(?:(\w+)\s*=)?\s*(.*)$/s.exec(part) ?? [];
    if (!["size", "pool", "bus"].includes(key) || given.has(key) || value === "") {
      throw new Refusal("invalid", `"${text}" is not a disk. Give one such as 20G or 100G,pool=hdd,bus=sata.`);
    }
    given.set(key, value);
  }
  const [size, bus] = [given.get("size"), given.get("bus")];
  return {
    bytes: size === undefined ? undefined : parseSize(size),
    pool: given.get("pool"),
    bus: bus ? readBus(bus) : undefined,
  };
}
