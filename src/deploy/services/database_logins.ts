/** The passwords of PostgreSQL and Patroni. */

import { createHmac } from "node:crypto";
import type { ConfigInput } from "../../model/config/config.ts";
import type { Secrets } from "../ssh/records.ts";

type Seed = Pick<Secrets, "zookeeperPassword">;
type Use = "api" | "dns" | "replication" | "rewind" | "patroni-api" | "patroni-zookeeper";

/** Each follows from a secret that every cluster has, so that coordinators of any age agree. None reveals another. */
export function databasePassword({ zookeeperPassword }: Seed, use: Use): string {
  return createHmac("sha256", zookeeperPassword).update(`database ${use}`).digest("hex").slice(0, 48);
}

/** `database.postgres` in pvc.conf. */
export function postgresSettings(secrets: Seed): NonNullable<ConfigInput["database"]>["postgres"] {
  const login = (use: "api" | "dns") => (
    { database: `pvc${use}`, username: `pvc${use}`, password: databasePassword(secrets, use) }
  );
  return { port: 5432, credentials: { api: login("api"), dns: login("dns") } };
}
