/** The two ways in which a domain's XML leads cloud-init to its data: a serial number, or a seed disk. */

import { devicesOf, parseDomain } from "../domain/read.ts";
import { withDisk } from "../domain/disks.ts";
import { editDomain } from "../domain/edits.ts";
import { METADATA_ADDRESS } from "../network/names.ts";
import { addChild, attribute, child, childElements, type Element, textOf } from "../text/xml.ts";

export const NOCLOUD_FOLDER = "nocloud";
/** Releases of cloud-init before 23.3 know no other spelling, and later ones still read this one. */
export const NOCLOUD_SERIAL = `ds=nocloud-net;s=http://${METADATA_ADDRESS}/${NOCLOUD_FOLDER}/`;
/** Also the label of its file system, which is what cloud-init looks for. */
export const SEED_DISK_SERIAL = "cidata";

const volumeOf = (disk: Element | undefined): string | undefined => attribute(child(disk, "source"), "name");

/** A serial number that the XML has already is kept, and so is SMBIOS that comes from the host. */
export function withNoCloudSerial(xml: string): string {
  return editDomain(xml, (root) => {
    const os = child(root, "os");
    if (!os || attribute(child(os, "smbios"), "mode") === "host") return;
    const sysinfo = childElements(root, "sysinfo").find((one) => attribute(one, "type") === "smbios") ??
      addChild(root, "sysinfo", { type: "smbios" }, os);
    const system = child(sysinfo, "system") ?? addChild(sysinfo, "system");
    if (childElements(system, "entry").some((entry) => attribute(entry, "name") === "serial")) return;
    addChild(system, "entry", { name: "serial" }).textContent = NOCLOUD_SERIAL;
    (child(os, "smbios") ?? addChild(os, "smbios")).setAttribute("mode", "sysinfo");
  });
}

/**
 * A virtio disk, because cloud kernels have no driver for a CD-ROM. It is writable so that it counts as the VM's own,
 * and goes with it into backups and out of the cluster.
 */
export function withSeedDisk(xml: string, volume: string): string {
  return editDomain(withDisk(xml, { type: "rbd", source: volume, bus: "virtio", target: "vdz" }).xml, (root) => {
    const disk = devicesOf(root, "disk").find((one) => volumeOf(one) === volume) as Element;
    addChild(disk, "serial").textContent = SEED_DISK_SERIAL;
  });
}

/** As `pool/name`. */
export function seedVolumeOf(xml: string): string | undefined {
  return volumeOf(
    devicesOf(parseDomain(xml), "disk").find((disk) => textOf(child(disk, "serial")) === SEED_DISK_SERIAL),
  );
}
