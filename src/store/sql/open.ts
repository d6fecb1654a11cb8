/** The two databases that a config names. Nothing connects until they are used. */

import { systemClock as clock } from "../../host/clock.ts";
import { databaseAccess } from "../../host/postgres/connection.ts";
import type { Config } from "../../model/config/config.ts";
import type { Catalogue } from "../catalogue.ts";
import type { ZoneStore } from "../zones.ts";
import { Database } from "./database.ts";
import { CATALOGUE_MIGRATIONS, postgresCatalogue } from "./postgres_catalogue.ts";
import { postgresZones, ZONE_MIGRATIONS } from "./postgres_zones.ts";

export function openCatalogue(config: Config): Catalogue {
  const access = () => databaseAccess(config, "api");
  return postgresCatalogue(new Database({ access, migrations: CATALOGUE_MIGRATIONS, clock }));
}

export function openZones(config: Config): ZoneStore {
  const access = () => databaseAccess(config, "dns");
  return postgresZones(new Database({ access, migrations: ZONE_MIGRATIONS, clock }));
}
