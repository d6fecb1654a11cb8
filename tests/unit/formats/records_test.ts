/** The records in ZooKeeper and the tables in PostgreSQL, against what earlier releases stored. */

import assert from "node:assert/strict";
import { readdirSync } from "node:fs";
import { z } from "zod";
import { ENTRY_SCHEMAS } from "../../../src/model/catalogue/entries.ts";
import { decodeRecord, encodeRecord, pathOf } from "../../../src/store/collection.ts";
import { API_LAYOUT, DAEMON_LAYOUT, VMS } from "../../../src/store/collections.ts";
import { COLLECTIONS, databaseFixture, DATABASES, readFixture } from "../../fixtures/formats.ts";
import { recordsFixture, STORED, versions } from "../../fixtures/formats.ts";
import { lostValues, unknownFields, valuesOf } from "../../fixtures/schema_values.ts";
import { apiTest, domainXml } from "../roles/api/api_rig.ts";

Deno.test("every collection has a fixture of each of its formats, and every fixture has its collection", () => {
  const used = [API_LAYOUT, DAEMON_LAYOUT].flatMap(({ cached, uncached }) => [...cached, ...uncached]);
  assert.deepEqual(used.filter((one) => !COLLECTIONS.includes(one)), []);
  const wanted = COLLECTIONS.flatMap(({ name, format }) => versions(1, format).map((one) => recordsFixture(name, one)));
  wanted.forEach(readFixture);
  assert.deepEqual(readdirSync(`${STORED}/records`).map((name) => `${STORED}/records/${name}`).sort(), wanted.sort());
});

Deno.test("every stored record opens whole, and a rewrite loses nothing of it", () => {
  for (const collection of COLLECTIONS) {
    for (const format of versions(1, collection.format)) {
      const path = recordsFixture(collection.name, format);
      const earlier = collection.earlier?.find((one) => one.format === format);
      const schema = earlier?.schema ?? collection.schema;
      for (const data of readFixture(path).trim().split("\n")) {
        // By way of the present format, so that the conversion loses nothing either.
        const present = encodeRecord(collection, "key", decodeRecord(collection, "key", data));
        assert.deepEqual(unknownFields(collection.schema, JSON.parse(present).value), [], path);
        const rewritten = encodeRecord(collection, "key", decodeRecord(collection, "key", present), earlier?.lastLevel);
        assert.equal(JSON.parse(rewritten).format, format);
        const [stored, opened] = [data, rewritten].map((text) => JSON.parse(text).value);
        assert.deepEqual([...unknownFields(schema, stored), ...lostValues(stored, opened)], [], path);
      }
    }
  }
});

Deno.test("the fixtures' checks notice a renamed field, a dropped one, and a word that is no longer known", () => {
  const schema = (inner: z.ZodRawShape) => z.looseObject({ list: z.array(z.looseObject(inner)).nullable() });
  const values = valuesOf(schema({ old: z.enum(["a", "b", "c"]) }));
  assert.deepEqual(unknownFields(schema({ new: z.string().default("") }), values[0]), [".list.0.old"]);
  assert.deepEqual(lostValues(values[0], { list: [{}] }), [".list.0.old=a"]);
  assert.ok(values.some((value) => !schema({ old: z.enum(["a", "b"]) }).safeParse(value).success));
});

Deno.test("a released step of a database's schema never changes, and every stored entry is known", () => {
  for (const [name, steps] of Object.entries(DATABASES)) {
    for (const version of versions(1, steps.length)) {
      const sql = readFixture(databaseFixture(name, version));
      for (const step of steps.slice(0, version)) assert.ok(sql.includes(step), `A step of ${name} has been edited`);
    }
  }
  const rows = [...readFixture(databaseFixture("catalogue", 1)).matchAll(/VALUES \('(\w+)', '\w+', \d+, '(.*)'\);/g)];
  assert.equal(new Set(rows.map(([, kind]) => kind)).size, 7);
  for (const [, kind, json] of rows) assert.deepEqual(unknownFields(ENTRY_SCHEMAS[kind], JSON.parse(json)), [], kind);
});

apiTest("a newer record of any collection is refused by name, and nothing is written", async ({ cluster, twins }) => {
  const { store } = cluster;
  for (const collection of COLLECTIONS) {
    const [path, data] = [pathOf(collection, "next"), JSON.stringify({ format: collection.format + 1, value: {} })];
    twins.zooKeeper.commit([{ op: "create", path, data }], 0, null);
    const before = await store.fetch(collection, "next");
    const message = new RegExp(`${collection.name}/next: it is in format ${collection.format + 1}.*Upgrade pvc`);
    for (const value of [{}, undefined]) {
      await assert.rejects(
        store.transact((transaction) => transaction.replace(collection, "next", before, value)),
        message,
      );
    }
    assert.equal(twins.zooKeeper.tree.nodes.get(path)?.data, data);
    twins.zooKeeper.commit([{ op: "delete", path, version: -1 }], 0, null);
  }
});

apiTest("while a VM's record is in a newer format, its name is not given to another", async (rig) => {
  await rig.ok("POST", "/vm", { xml: domainXml("web") });
  const { zooKeeper } = rig.twins;
  const path = pathOf(VMS, (await rig.vm("web")).uuid);
  const { data } = zooKeeper.tree.nodes.get(path)!;
  const newer = JSON.stringify({ ...JSON.parse(data), format: VMS.format + 1 });
  zooKeeper.commit([{ op: "set", path, data: newer, version: -1 }], 0, null);
  const { status, body } = await rig.call("POST", "/vm", { xml: domainXml("web") });
  assert.deepEqual([status, /Upgrade pvc/.test(body.message), rig.cluster.store.list(VMS)], [503, true, []]);
  zooKeeper.commit([{ op: "set", path, data, version: -1 }], 0, null);
  await rig.ok("POST", "/vm", { xml: domainXml("other") });
});
