/** The DNS server's zones, in memory. */

import type { Zone } from "../../src/model/network/dns_zone.ts";
import { Refusal } from "../../src/model/refusal.ts";
import type { ZoneStore } from "../../src/store/zones.ts";

export class ZonesTwin implements ZoneStore {
  /** Set it to stop the database. */
  isDown = false;
  zones: readonly Zone[] = [];

  publish(zones: readonly Zone[]): Promise<void> {
    if (this.isDown) return Promise.reject(new Refusal("unavailable", "Cannot use PostgreSQL: no server leads."));
    this.zones = zones;
    return Promise.resolve();
  }
}
