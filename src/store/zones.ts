/** Where the DNS server reads its zones. */

import type { Zone } from "../model/network/dns_zone.ts";

export interface ZoneStore {
  /** Makes our zones exactly these, at once. A zone that is already right keeps its serial. */
  publish(zones: readonly Zone[]): Promise<void>;
}
