/** The catalogue's contract on a real PostgreSQL, and what only a real one can show. It runs on a lab host. */

import assert from "node:assert/strict";
import { addEntry } from "../../src/cluster/catalogue/entries.ts";
import { systemClock } from "../../src/host/clock.ts";
import type { DatabaseAccess } from "../../src/host/postgres/connection.ts";
import type { Zone } from "../../src/model/network/dns_zone.ts";
import { Database, type Patience } from "../../src/store/sql/database.ts";
import { CATALOGUE_MIGRATIONS, postgresCatalogue } from "../../src/store/sql/postgres_catalogue.ts";
import { postgresZones, ZONE_MIGRATIONS } from "../../src/store/sql/postgres_zones.ts";
import { databaseFixture, DATABASES, readFixture, versions } from "../fixtures/formats.ts";
import { lostValues } from "../fixtures/schema_values.ts";
import { addScript, catalogueContract, scriptNames } from "./catalogue_contract.ts";
import { lossyWire, ScratchPostgres } from "./real/postgres.ts";
import { eventually } from "./suite.ts";

const server = new ScratchPostgres();
Deno.test.beforeAll(() => server.start());
Deno.test.afterAll(() => server.stop());

function test(rule: string, check: (access: DatabaseAccess) => Promise<void>): void {
  const options = { sanitizeOps: false, sanitizeResources: false };
  Deno.test(`PostgreSQL: ${rule}`, options, async () => await check(await server.newDatabase()));
}

function open(access: DatabaseAccess, migrations = CATALOGUE_MIGRATIONS, patience?: Patience): Database {
  return new Database({ access: () => access, migrations, clock: systemClock, patience });
}

for (const [rule, check] of Object.entries(catalogueContract)) {
  test(rule, (access) => check(postgresCatalogue(open(access))));
}

test("a later release migrates once, whole or not at all, and an earlier one then refuses plainly", async (access) => {
  const earlier = postgresCatalogue(open(access));
  await addScript(earlier, "old");
  const later = (...steps: string[]) => postgresCatalogue(open(access, [...CATALOGUE_MIGRATIONS, ...steps]));
  const step = "ALTER TABLE catalogue ADD note text";
  await assert.rejects(scriptNames(later(step, "SELECT 1 / 0")), /division by zero/);
  assert.deepEqual(await scriptNames(earlier), ["empty", "old"]);

  for (const names of await Promise.all([later(step), later(step)].map(scriptNames))) {
    assert.deepEqual(names, ["empty", "old"]);
  }
  const refusal = { kind: "unavailable", message: /has schema version 2, and this release of pvc knows only up to 1/ };
  await assert.rejects(scriptNames(earlier), refusal);
  await assert.rejects(addScript(earlier, "new"), refusal);
  assert.deepEqual(await scriptNames(later(step)), ["empty", "old"]);
});

test("a commit that is lost on its way there or back takes effect once, and is acknowledged", async (access) => {
  for (const [loses, expectedRuns] of [["request", 2], ["reply", 1]] as const) {
    using wire = await lossyWire(access, loses);
    let runs = 0;
    const added = await postgresCatalogue(open(wire.access)).change((transaction) => {
      runs++;
      return addEntry(transaction, "script", { name: loses, text: "" });
    });
    assert.deepEqual([wire.hasBroken, runs, added.name], [true, expectedRuns, loses]);
  }
  assert.deepEqual(await scriptNames(postgresCatalogue(open(access))), ["empty", "request", "reply"]);
});

test("a commit that no standby has is not acknowledged, even if its wait is cancelled", async (access) => {
  const catalogue = postgresCatalogue(
    open(access, CATALOGUE_MIGRATIONS, { leaderMs: 0, attemptMs: 60_000, doubtMs: 0 }),
  );
  await addScript(catalogue, "before");
  const requireStandby = async (name: string): Promise<void> => {
    await server.psql(`ALTER SYSTEM SET synchronous_standby_names = '${name}'; SELECT pg_reload_conf(); CHECKPOINT`);
    await eventually(
      systemClock,
      "the setting holds",
      async () => await server.psql("SHOW synchronous_standby_names") === name,
    );
    // It is the checkpointer that makes commits wait, once it has read the setting.
    await server.psql("CHECKPOINT");
  };
  await requireStandby("absent");
  try {
    const refused = assert.rejects(addScript(catalogue, "alone"), /warns: canceling wait.*may have been made/s);
    const cancel = "SELECT pg_cancel_backend(pid) FROM pg_stat_activity WHERE wait_event = 'SyncRep'";
    await eventually(systemClock, "the commit waits", async () => await server.psql(cancel) === "t");
    await refused;
  } finally {
    await requireStandby("");
  }
});

test("the leader is found past hosts that refuse or stay silent, and with none the error names each", async (access) => {
  // It accepts connections, and never answers.
  using _silent = Deno.listen({ hostname: "127.0.0.3", port: access.port });
  const among = (...hosts: string[]) =>
    postgresCatalogue(open({ ...access, hosts }, CATALOGUE_MIGRATIONS, { leaderMs: 0, attemptMs: 60_000, doubtMs: 0 }));
  assert.deepEqual(await scriptNames(among("127.0.0.3", "127.0.0.2", "127.0.0.1")), ["empty"]);
  const message = /no server leads \(127.0.0.2: .*ECONNREFUSED.*127.0.0.4: .*Nothing was changed/;
  await assert.rejects(addScript(among("127.0.0.2", "127.0.0.4"), "x"), { kind: "unavailable", message });
});

test("only a zone that changed gets a new serial, and an admin's own zones stay", async (access) => {
  const store = postgresZones(open(access, ZONE_MIGRATIONS));
  const zone = (name: string, content = "10.0.0.1"): Zone => (
    { name, records: [{ name, type: "NS", content: "ns.example" }, { name: `web.${name}`, type: "A", content }] }
  );
  const query = (sql: string) => server.psql(sql, access.database);
  const serials = async () =>
    (await query("SELECT split_part(content, ' ', 3) FROM records WHERE type = 'SOA' ORDER BY name")).split("\n").map(
      Number,
    );
  await store.publish([zone("a.test"), zone("b.test")]);
  const [a, b] = await serials();
  await query("INSERT INTO domains (name, type) VALUES ('own.test', 'NATIVE')");
  await store.publish([zone("a.test"), zone("b.test", "10.0.0.2"), zone("own.test")]);
  const after = await serials();
  assert.ok(after.length === 2 && after[0] === a && after[1]! > b!, `${a}, ${b} became ${after}`);
  assert.equal(await query("SELECT content FROM records WHERE name = 'web.b.test'"), "10.0.0.2");
  await store.publish([]);
  assert.equal(await query("SELECT name FROM domains UNION SELECT name FROM records"), "own.test");
});

async function loadFixture(access: DatabaseAccess, name: keyof typeof DATABASES, version: number): Promise<void> {
  const role = `SET ROLE "${access.username.replaceAll('"', '""')}";`;
  await server.psql(`${role}\n${readFixture(databaseFixture(name, version))}`, access.database);
}

for (const version of versions(1, DATABASES.catalogue.length)) {
  test(`a catalogue of schema version ${version} opens whole`, async (access) => {
    await loadFixture(access, "catalogue", version);
    const rows = JSON.parse(await server.psql("SELECT json_agg(catalogue) FROM catalogue", access.database));
    assert.ok(rows.length > 10);
    await postgresCatalogue(open(access)).read(async (view) => {
      for (const { kind, name, entry } of rows) assert.deepEqual(lostValues(entry, await view.get(kind, name)), []);
    });
  });
}

for (const version of versions(1, DATABASES.zones.length)) {
  test(`zones of schema version ${version} are kept, and those of a newer one are not written`, async (access) => {
    await loadFixture(access, "zones", version);
    const records = () => server.psql("SELECT name, type, content FROM records ORDER BY id", access.database);
    const [before, zones] = [await records(), postgresZones(open(access, ZONE_MIGRATIONS))];
    await zones.publish([{ name: "lan.test", records: [{ name: "lan.test", type: "NS", content: "ns.test" }] }]);
    await server.psql(`INSERT INTO pvc_migrations (version) VALUES (${ZONE_MIGRATIONS.length + 1})`, access.database);
    await assert.rejects(zones.publish([]), /Nothing was changed. Upgrade pvc/);
    assert.equal(await records(), before);
    assert.match(before, /hostmaster/);
  });
}
