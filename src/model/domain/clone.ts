/** The XML of a copy of a VM, which shares with the original nothing that two VMs cannot share. */

import { basename, dirname, join } from "node:path";
import { describeDomain, devicesOf } from "./read.ts";
import { editDomain, withName } from "./edits.ts";
import { setStateVolumes, stateVolumesOf } from "./firmware.ts";
import { Refusal } from "../refusal.ts";
import { attribute, child, childElements, type Element, ensureChild } from "../text/xml.ts";

const drop = (element: Element | undefined): void => void element?.parentNode?.removeChild(element);

function checkCopyable(root: Element): void {
  const { name, disks, interfaces } = describeDomain(root);
  const foreign = disks.find(({ kind, writable, shareable }) => kind !== "rbd" && writable && !shareable);
  const hasHostDevice = child(root, "devices", "hostdev") !== undefined ||
    interfaces.some(({ type }) => type === "hostdev") ||
    devicesOf(root, "interface").some((one) => attribute(child(one, "source"), "mode") === "passthrough");
  const obstacle = foreign
    ? `its disk ${foreign.source} is not in Ceph`
    : hasHostDevice && "it has a device of its host";
  if (obstacle) throw new Refusal("invalid", `Cannot clone VM "${name}": ${obstacle}. Take that out of the VM first.`);
}

function forgetIdentity(root: Element, name: string): void {
  // What QEMU makes on its host is named after the VM.
  const ownPath = (path: string): string => {
    const [oldName, file] = [describeDomain(root).name, basename(path)];
    return join(dirname(path), file.includes(oldName) ? file.replace(oldName, () => name) : `${name}.${file}`);
  };
  // Left empty, it is made up anew, which tells Windows that it has been copied.
  for (const genid of childElements(root, "genid")) genid.textContent = "";
  for (const entry of childElements(root, "sysinfo").flatMap((one) => childElements(child(one, "system"), "entry"))) {
    if (attribute(entry, "name") === "uuid") drop(entry);
  }
  for (const device of devicesOf(root)) {
    if (device.nodeName === "interface") { for (const part of ["mac", "target"]) drop(child(device, part)); }
    if (device.nodeName === "graphics" && device.hasAttribute("port")) {
      device.setAttribute("port", "-1");
      device.setAttribute("autoport", "yes");
    }
    const source = ["serial", "console", "channel"].includes(device.nodeName) ? child(device, "source") : undefined;
    const path = attribute(source, "path");
    if (path && (attribute(device, "type") === "file" || attribute(source, "mode") === "bind")) {
      source?.setAttribute("path", ownPath(path));
    }
    const log = child(device, "log");
    if (log?.hasAttribute("file")) log.setAttribute("file", ownPath(attribute(log, "file") ?? ""));
  }
}

/**
 * It has no MAC addresses yet. `volumes` maps each `pool/name` that is copied to its copy, and to null one
 * whose disk is left out. A firmware's or TPM's volume that is not copied is left out too.
 */
export function clonedXml(
  xml: string,
  { name, uuid }: { name: string; uuid: string },
  volumes: ReadonlyMap<string, string | null>,
): string {
  return withName(
    editDomain(xml, (root) => {
      checkCopyable(root);
      const { nvram, tpm = [] } = stateVolumesOf(root);
      const [first, second] = tpm.map((volume) => volumes.get(volume));
      forgetIdentity(root, name);
      ensureChild(root, "uuid").textContent = uuid;
      drop(child(root, "os", "nvram"));
      setStateVolumes(root, {
        nvram: nvram && volumes.get(nvram) || undefined,
        tpm: first && second ? [first, second] : undefined,
      });
      for (const disk of devicesOf(root, "disk")) {
        const source = child(disk, "source");
        const copy = attribute(source, "protocol") === "rbd" ? volumes.get(attribute(source, "name") ?? "") : undefined;
        if (copy === null) drop(disk);
        else if (copy !== undefined) source?.setAttribute("name", copy);
      }
    }),
    name,
  );
}
