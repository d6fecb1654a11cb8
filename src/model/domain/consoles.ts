/** Where a domain's consoles are. */

import { devicesOf, parseDomain, serialDevice } from "./read.ts";
import { attribute, child } from "../text/xml.ts";

export interface DomainConsoles {
  /** The pseudo-terminal of the serial port that is logged. Only a running domain's XML names one. */
  serialPath: string | undefined;
  /** The VNC display's place among the displays. */
  vncIndex: number | undefined;
}

export function consolesOf(xml: string): DomainConsoles {
  const root = parseDomain(xml);
  const serial = serialDevice(root);
  const index = devicesOf(root, "graphics").findIndex((one) => attribute(one, "type") === "vnc");
  return {
    serialPath: attribute(serial, "type") === "pty" ? attribute(child(serial, "source"), "path") : undefined,
    vncIndex: index < 0 ? undefined : index,
  };
}
