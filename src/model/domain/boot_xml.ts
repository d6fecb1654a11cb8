/** The XML that libvirt is given: the stored one, with what only this cluster and this boot can fill in. */

import type { Config } from "../config/config.ts";
import { addChild, child, type Element, ensureChild } from "../text/xml.ts";
import { addCephAuth, addCephSource } from "./ceph_source.ts";
import { editDomain, logSerialPort } from "./edits.ts";
import { dropFirmware, emulatedTpm, flashOf, stateVolumesOf } from "./firmware.ts";
import { machineOf, pinMachine } from "./machine.ts";
import { addSparePorts } from "./places.ts";

export interface BootOptions {
  /** The version to boot, given the XML's machine. */
  versionOf(machine: string): string;
  /** False where new ports could move the devices of a guest that has seen them. */
  mayAddPorts: boolean;
}

/** The loader is named, since libvirt does not choose one for variables that are not in a file. */
function leadToVariables(root: Element, config: Config): void {
  const [os, flash, { nvram: volume }] = [child(root, "os"), flashOf(root), stateVolumesOf(root)];
  if (!os || !flash || !volume) return;
  dropFirmware(os);
  const attributes = { readonly: "yes", secure: flash.needsSmm ? "yes" : "no", type: "pflash" };
  addChild(os, "loader", attributes).textContent = flash.loader;
  addCephAuth(addCephSource(addChild(os, "nvram", { type: "network" }), config, volume), config);
  if (flash.needsSmm) ensureChild(ensureChild(root, "features"), "smm").setAttribute("state", "on");
}

export function bootXml(xml: string, config: Config, { versionOf, mayAddPorts }: BootOptions): string {
  return editDomain(xml, (root) => {
    logSerialPort(root, config.path.console_log_directory);
    pinMachine(root, versionOf(machineOf(root)));
    if (mayAddPorts) addSparePorts(root);
    leadToVariables(root, config);
    // Otherwise libvirt erases a transient domain's TPM when it stops.
    emulatedTpm(root)?.setAttribute("persistent_state", "yes");
  });
}
