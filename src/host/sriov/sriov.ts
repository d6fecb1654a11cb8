/** A node's SR-IOV cards. */

import type { SriovStatus, WantedVf } from "../../model/records/sriov.ts";

export interface SriovCards {
  /**
   * Gives each configured PF its MTU and VFs, and each VF what is wanted of it. Changes nothing that is right already,
   * and takes no VF from a VM. What a card refuses is in the result, and stops nothing else.
   */
  ensure(wantedOf: (vf: string) => WantedVf | undefined): Promise<SriovStatus>;
}
