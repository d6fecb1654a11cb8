/** A small guest that counts on its disk, for watching what migrations and failures do to a VM. */

import { createHash } from "node:crypto";
import { readFileSync } from "node:fs";
import { type Config, parseConfig } from "../model/config/config.ts";
import { canonicalUuid, checkName } from "../model/values/names.ts";
import { addChild, child, type Element, parseXml, serializeXml } from "../model/text/xml.ts";
import { labApi } from "./api.ts";
import template from "./guest.xml" with { type: "text" };
import { usesKvm } from "./kvm.ts";
import { GUEST_FILES_ON_HOST, type Lab, labPath, POOL } from "./layout.ts";

const DISK_SIZE = "16M";

export interface GuestOptions {
  name: string;
  vni?: number;
  /** Gives it a VNC display, which makes its boots and moves slower. */
  screen?: boolean;
}

const volumeOf = (name: string): string => `${name}_disk0`;

/** The UUID and MAC address follow from the names, so asking again gives the same XML. */
export function guestXml(
  labName: string,
  { name, vni, screen }: GuestOptions,
  ceph: Pick<Config["ceph"], "monitor_hosts" | "monitor_port" | "secret_uuid">,
  type: "kvm" | "qemu",
): string {
  const digest = createHash("sha256").update(`${labName}/${name}`).digest("hex");
  const domain = parseXml(template, "The guest's template");
  const at = (...path: string[]): Element => child(domain, ...path) as Element;
  domain.setAttribute("type", type);
  at("name").textContent = name;
  at("uuid").textContent = canonicalUuid(digest.slice(0, 32)) ?? "";
  at("os", "kernel").textContent = `${GUEST_FILES_ON_HOST}/vmlinuz`;
  // The kernel hands init what it does not know itself.
  at("os", "cmdline").textContent += ` guest_name=${name.toLowerCase().replaceAll(/[^a-z0-9]+/g, "-").slice(0, 63)}`;
  at("os", "initrd").textContent = `${GUEST_FILES_ON_HOST}/initramfs`;
  if (type === "qemu") at("devices", "emulator").textContent = `${GUEST_FILES_ON_HOST}/qemu-system-x86_64`;
  at("devices", "serial", "log").setAttribute("file", `/var/log/libvirt/${name}.log`);
  at("devices", "disk", "auth", "secret").setAttribute("uuid", ceph.secret_uuid ?? "");
  const source = at("devices", "disk", "source");
  source.setAttribute("name", `${POOL}/${volumeOf(name)}`);
  for (const host of ceph.monitor_hosts ?? []) addChild(source, "host", { name: host, port: `${ceph.monitor_port}` });
  if (vni === undefined) {
    at("devices").removeChild(at("devices", "interface"));
  } else {
    at("devices", "interface", "mac").setAttribute("address", `52:54:00${digest.slice(-6).replace(/../g, ":$&")}`);
    at("devices", "interface", "source").setAttribute("bridge", `vmbr${vni}`);
  }
  if (screen) {
    addChild(addChild(at("devices"), "graphics", { type: "vnc" }), "listen", { type: "none" });
    addChild(addChild(at("devices"), "video"), "model", { type: "vga" });
  }
  return serializeXml(domain).replace(/\n\s*\n/g, "\n");
}

/** Makes the guest's volume unless it exists, and returns the guest's domain XML. */
export async function makeGuest(lab: Lab, options: GuestOptions): Promise<string> {
  const volume = volumeOf(checkName(options.name, "VM"));
  const known = await labApi(lab).list("storage.volume.list", { pool: POOL });
  if (!known.some(({ name }) => name === volume)) {
    await labApi(lab).call("storage.volume.add", { pool: POOL, volume, size: DISK_SIZE });
  }
  const configPath = labPath(lab, "hv1/root/etc/pvc/pvc.conf");
  const { ceph } = parseConfig(readFileSync(configPath, "utf8"), configPath);
  return guestXml(lab.name, options, ceph, usesKvm() ? "kvm" : "qemu");
}
