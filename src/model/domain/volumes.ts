/** Changes which volumes a domain's XML names. */

import { devicesOf, parseDomain } from "./read.ts";
import { editDomain } from "./edits.ts";
import { listOfState, setStateVolumes, type StateVolumes, stateVolumesOf } from "./firmware.ts";
import { attribute, child } from "../text/xml.ts";

/** Both names are `pool/name`. */
export function withVolumeRenamed(xml: string, from: string, to: string): string {
  return editDomain(xml, (root) => {
    for (const disk of devicesOf(root, "disk")) {
      const source = child(disk, "source");
      if (attribute(source, "protocol") === "rbd" && attribute(source, "name") === from) {
        source?.setAttribute("name", to);
      }
    }
    const state = stateVolumesOf(root);
    if (!listOfState(state).includes(from)) return;
    const renamed = (volume: string): string => volume === from ? to : volume;
    const { nvram, tpm } = state;
    setStateVolumes(root, { nvram: nvram && renamed(nvram), tpm: tpm && [renamed(tpm[0]), renamed(tpm[1])] });
  });
}

/** Adds the volumes of the firmware's state that the XML names none for. One in `<nvram>` moves to the metadata. */
export function withStateVolumes(xml: string, state: StateVolumes): string {
  if (listOfState(state).length === 0 && !xml.includes("nvram")) return xml;
  return editDomain(xml, (root) => setStateVolumes(root, { ...state, ...stateVolumesOf(root) }));
}

export const stateVolumesIn = (xml: string): StateVolumes => stateVolumesOf(parseDomain(xml));
