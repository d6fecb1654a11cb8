/** How a domain's XML leads cloud-init to its data. */

import type { Config } from "../config/config.ts";
import { isSeed, SEED_SERIAL, withDisk } from "../domain/disks.ts";
import { editDomain } from "../domain/edits.ts";
import { devicesOf, parseDomain } from "../domain/read.ts";
import { withDrive } from "../hardware/defaults.ts";
import { withHardware } from "../hardware/edits.ts";
import { METADATA_ADDRESS } from "../network/names.ts";
import { addChild, attribute, child, childElements, type Element, takeOut, textOf } from "../text/xml.ts";

export const NOCLOUD_FOLDER = "nocloud";
/** Release 1.1 gave VMs this serial number in place of a seed, and the metadata service still answers those. */
export const NOCLOUD_SERIAL = `ds=nocloud-net;s=http://${METADATA_ADDRESS}/${NOCLOUD_FOLDER}/`;

const volumeOf = (disk: Element | undefined): string | undefined => attribute(child(disk, "source"), "name");

/** With it, cloud-init would pass the seed over and ask the network. */
function dropNoCloudSerial(root: Element): void {
  for (const sysinfo of childElements(root, "sysinfo")) {
    const entries = childElements(child(sysinfo, "system"), "entry");
    const serial = entries.find((entry) => textOf(entry) === NOCLOUD_SERIAL);
    if (!serial) continue;
    takeOut(serial);
    if (entries.length > 1) continue;
    childElements(sysinfo, "system").forEach(takeOut);
    if (childElements(sysinfo).length > 0) continue;
    [sysinfo, ...childElements(child(root, "os"), "smbios")].forEach(takeOut);
  }
}

/** Linux's cloud kernels may have no driver for a CD. Installers, and Windows, may have none for a virtio disk. */
export function withSeed(config: Config, xml: string, volume: string, medium: "disk" | "cdrom"): string {
  const seeded = medium === "disk"
    ? withDisk(xml, { type: "rbd", source: volume, bus: "virtio", target: "vdz" }).xml
    : withHardware(config, xml, (hardware) => withDrive(hardware, volume));
  return editDomain(seeded, (root) => {
    const disk = devicesOf(root, "disk").find((one) => volumeOf(one) === volume) as Element;
    addChild(disk, "serial").textContent = SEED_SERIAL;
    dropNoCloudSerial(root);
  });
}

/** `volume` is `pool/name`. */
export function seedOf(xml: string): { volume: string; medium: "disk" | "cdrom" } | undefined {
  const disk = devicesOf(parseDomain(xml), "disk").find(isSeed);
  const volume = volumeOf(disk);
  return volume === undefined
    ? undefined
    : { volume, medium: attribute(disk, "device") === "cdrom" ? "cdrom" : "disk" };
}
