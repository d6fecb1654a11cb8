/** A server's management controller. Calls fail within a few seconds when it does not answer. */

import type { BmcAccess } from "../../model/config/bmc_access.ts";

export interface Bmc {
  /** A server that is still powering off counts as on. */
  power(): Promise<"on" | "off">;
  /** Asks for an immediate change. That the request was accepted proves nothing: read `power`. */
  setPower(state: "on" | "off"): Promise<void>;
}

export type BmcConnector = (access: BmcAccess) => Bmc;
