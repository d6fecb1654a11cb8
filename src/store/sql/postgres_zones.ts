/** Zones in the tables that PowerDNS's PostgreSQL back end reads. One that an admin has added there is left alone. */

import type { TransactionSql } from "postgres";
import type { Zone } from "../../model/network/dns_zone.ts";
import type { ZoneStore } from "../zones.ts";
import type { Database } from "./database.ts";
import type { Migrations } from "./schema.ts";

/** Marks a zone as ours. */
const ACCOUNT = "pvc";
const TTL_SECONDS = 60;
/** Refresh, retry, expiry, and how long a missing name is remembered. */
const SOA_SECONDS = "300 60 604800 10";

/** The names of tables and columns are those in PowerDNS's queries. */
export const ZONE_MIGRATIONS: Migrations = [
  `CREATE TABLE domains (
    id serial PRIMARY KEY, name text NOT NULL UNIQUE, type text NOT NULL, account text,
    master text, last_check integer, notified_serial bigint, options text, catalog text
  );
  CREATE TABLE records (
    id bigserial PRIMARY KEY, domain_id integer REFERENCES domains ON DELETE CASCADE,
    name text, type text, content text, ttl integer, prio integer,
    disabled boolean DEFAULT false, ordername text, auth boolean DEFAULT true
  );
  CREATE INDEX ON records (name, type);
  CREATE INDEX ON records (domain_id);
  CREATE TABLE domainmetadata (
    id serial PRIMARY KEY, domain_id integer REFERENCES domains ON DELETE CASCADE, kind text, content text
  );
  CREATE TABLE comments (
    id serial PRIMARY KEY, domain_id integer NOT NULL REFERENCES domains ON DELETE CASCADE,
    name text NOT NULL, type text NOT NULL, modified_at integer NOT NULL, account text, comment text NOT NULL
  );
  CREATE TABLE cryptokeys (
    id serial PRIMARY KEY, domain_id integer REFERENCES domains ON DELETE CASCADE,
    flags integer NOT NULL, active boolean, published boolean DEFAULT true, content text
  );
  CREATE TABLE tsigkeys (id serial PRIMARY KEY, name text, algorithm text, secret text, UNIQUE (name, algorithm));
  CREATE TABLE supermasters (
    ip inet NOT NULL, nameserver text NOT NULL, account text NOT NULL, PRIMARY KEY (ip, nameserver)
  );`,
];

interface Row {
  name: string;
  type: string;
  content: string;
}

function digestOf(records: readonly Row[]): string {
  return records.map(({ name, type, content }) => `${name} ${type} ${content}`).sort().join("\n");
}

async function rewrite(sql: TransactionSql, id: number, zone: Zone, serial: number): Promise<void> {
  const content = `${zone.records[0]?.content} hostmaster.${zone.name} ${serial} ${SOA_SECONDS}`;
  const rows: Row[] = [{ name: zone.name, type: "SOA", content }, ...zone.records];
  await sql`DELETE FROM records WHERE domain_id = ${id}`;
  await sql`
    INSERT INTO records (domain_id, name, type, content, ttl, prio)
    SELECT ${id}::integer, name, type, content, ${TTL_SECONDS}::integer, 0
    FROM json_to_recordset(${JSON.stringify(rows)}::text::json) AS given (name text, type text, content text)`;
}

async function publish(sql: TransactionSql, zones: readonly Zone[], nowSeconds: number): Promise<void> {
  const names = JSON.stringify(zones.map(({ name }) => name));
  await sql`
    DELETE FROM domains
    WHERE account = ${ACCOUNT} AND name NOT IN (SELECT json_array_elements_text(${names}::text::json))`;
  await sql`
    INSERT INTO domains (name, type, account)
    SELECT wanted, 'NATIVE', ${ACCOUNT}::text FROM json_array_elements_text(${names}::text::json) AS wanted
    WHERE wanted NOT IN (SELECT name FROM domains)`;
  const ours = await sql<{ id: number; name: string }[]>`SELECT id, name FROM domains WHERE account = ${ACCOUNT}`;
  const rows = await sql<(Row & { domain_id: number })[]>`SELECT domain_id, name, type, content FROM records`;
  const stored = Map.groupBy(rows, (row) => row.domain_id);
  const ids = new Map(ours.map(({ id, name }) => [name, id]));
  for (const zone of zones) {
    const id = ids.get(zone.name);
    if (id === undefined) continue;
    const { soa, rest = [] } = Object.groupBy(stored.get(id) ?? [], ({ type }) => type === "SOA" ? "soa" : "rest");
    if (soa && digestOf(rest) === digestOf(zone.records)) continue;
    // The time keeps the serial rising for a zone that was removed and has come back.
    await rewrite(sql, id, zone, Math.max(nowSeconds, (Number(soa?.[0]?.content.split(" ")[2]) || 0) + 1));
  }
}

export function postgresZones(database: Database): ZoneStore {
  const nowSeconds = (): number => Math.floor(database.options.clock.wallMs() / 1000);
  return { publish: (zones) => database.write((sql) => publish(sql, zones, nowSeconds())) };
}
