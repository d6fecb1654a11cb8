/** Keeps in a VM's XML what libvirt has chosen for its running copy, so that the next boot has the same hardware. */

import { withPlacesOf } from "../../model/domain/places.ts";
import { footprintOf, readDomain } from "../../model/domain/read.ts";
import type { Vm } from "../../model/records/vm.ts";

/** `vm` itself if there is nothing to keep. */
export function pinnedTo(vm: Vm, liveXml: string): Vm {
  const xml = withPlacesOf(vm.xml, liveXml);
  if (xml === vm.xml) return vm;
  const { machine } = footprintOf(readDomain(xml));
  return { ...vm, xml, footprint: { ...vm.footprint, ...machine && { machine } } };
}
