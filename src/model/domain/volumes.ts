/** Changes which volumes a domain's XML names. */

import { devicesOf } from "./read.ts";
import { editDomain } from "./edits.ts";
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
  });
}
