/** Backups of VMs and of clusters, against what earlier releases wrote. */

import assert from "node:assert/strict";
import { createHash } from "node:crypto";
import { cpSync, readdirSync, readFileSync, rmSync, writeFileSync } from "node:fs";
import { CLUSTER_BACKUP_FORMAT } from "../../../src/cluster/cluster_backup/file.ts";
import { BACKUP_FORMAT } from "../../../src/model/backup/manifest.ts";
import { FIRST_OWN_FORMAT } from "../../../src/model/pvc_backup/tree.ts";
import { decodeRecord, encodeRecord } from "../../../src/store/collection.ts";
import { VMS } from "../../../src/store/collections.ts";
import { clusterBackupFixture, readFixture, versions, vmBackupFixture } from "../../fixtures/formats.ts";
import { lostValues } from "../../fixtures/schema_values.ts";
import { openSite, type Site, temporaryDirectory } from "../backup/site.ts";
import { apiTest } from "../roles/api/api_rig.ts";

const filesIn = (path: string): string[] => readdirSync(path, { recursive: true, encoding: "utf8" }).sort();

function copyOf(format: number, editManifest?: (manifest: Record<string, unknown>) => unknown) {
  const sum = readFixture(`${vmBackupFixture(format)}/volume.sha256`);
  const directory = temporaryDirectory();
  const { path } = directory;
  cpSync(vmBackupFixture(format), path, { recursive: true });
  for (const file of editManifest ? filesIn(path).filter((name) => name.endsWith(".json")) : []) {
    writeFileSync(
      `${path}/${file}`,
      JSON.stringify(editManifest!(JSON.parse(readFileSync(`${path}/${file}`, "utf8")))),
    );
  }
  const [full = "", last = ""] = readdirSync(`${path}/backups/web`).sort();
  const backup_path = `${path}/backups`;
  const restores = [
    (site: Site) => site.call("POST", "/vm/web/restore", { backup_path, backup_datestring: last }),
    (site: Site) =>
      site.call("POST", "/vm/web/snapshot/import", { import_path: `${path}/exports`, snapshot_name: "second" }),
  ];
  return { ...directory, sum, restores, first: { backup_path, backup_datestring: full } };
}

async function assertRestores({ restores, sum }: ReturnType<typeof copyOf>): Promise<void> {
  for (const restore of restores) {
    await using site = await openSite();
    await restore(site);
    assert.equal(createHash("sha256").update(site.storage.read("vms/web_a")).digest("hex"), sum);
    assert.deepEqual([site.qemus(), site.vm("web").tags[0]?.name], [["hv1 running"], "nightly"]);
  }
}

for (const format of versions(1, BACKUP_FORMAT)) {
  Deno.test(`a chain of VM backups, and one of exports, in format ${format} restores whole`, async () => {
    using copy = copyOf(format);
    await assertRestores(copy);
  });
}

Deno.test("a VM backup with no format and no checksums, as PVC writes it, restores whole", async () => {
  using copy = copyOf(1, (manifest) => ({ ...manifest, format_version: undefined, checksums: undefined }));
  for (const file of filesIn(copy.path).filter((name) => name.endsWith("SHA256SUMS"))) rmSync(`${copy.path}/${file}`);
  await assertRestores(copy);
});

Deno.test("a VM backup in a newer format is neither restored nor removed", async () => {
  using copy = copyOf(BACKUP_FORMAT, () => ({ format_version: BACKUP_FORMAT + 1 }));
  await using site = await openSite();
  const before = filesIn(copy.path);
  const refusal = new RegExp(`is in format ${BACKUP_FORMAT + 1}, and this release reads up to \\d+\\. Upgrade pvc`);
  for (const restore of copy.restores) await assert.rejects(restore(site), refusal);
  await assert.rejects(site.call("DELETE", "/vm/web/backup", copy.first), refusal);
  assert.deepEqual([filesIn(copy.path), site.storage.paths().length, site.cluster.store.list(VMS)], [before, 0, []]);
});

const QUICK = { configure: (config) => void (config.timer.keepalive_interval = 0.5) };
const restoring = (cluster_data: string) => ({ cluster_data, "yes-i-really-mean-it": "yes" });

function contentsOf(backup: string): Record<string, unknown> {
  const stored = Object.entries<string>(JSON.parse(backup)).filter(([path]) => /^\/(pvc\/|catalogue)/.test(path));
  // A restore gives each of these anew.
  const lasting = (key: string, value: unknown) => ["epoch", "revision", "format"].includes(key) ? undefined : value;
  // The records' own test shows that this conversion loses nothing.
  const inPresentFormat = (path: string, text: string) =>
    path.startsWith("/pvc/vms/") ? encodeRecord(VMS, path, decodeRecord(VMS, path, text)) : text;
  return Object.fromEntries(stored.map(([path, text]) => [path, JSON.parse(inPresentFormat(path, text), lasting)]));
}

for (const format of versions(FIRST_OWN_FORMAT, CLUSTER_BACKUP_FORMAT)) {
  apiTest(`a cluster backup in format ${format} restores whole`, async (rig) => {
    const backup = readFixture(clusterBackupFixture(format));
    await rig.ok("POST", "/restore", restoring(backup));
    assert.ok(Object.keys(contentsOf(backup)).length >= 10);
    assert.deepEqual(lostValues(contentsOf(backup), contentsOf(await rig.ok("GET", "/backup"))), []);
  }, QUICK);
}

apiTest("a cluster backup that is newer, or has a newer part, is refused with nothing written", async (rig) => {
  const backup = JSON.parse(readFixture(clusterBackupFixture(CLUSTER_BACKUP_FORMAT)));
  const before = contentsOf(await rig.ok("GET", "/backup"));
  const newer = (path: string) => ({ [path]: JSON.stringify({ ...JSON.parse(backup[path]), format: 99 }) });
  const vm = Object.keys(backup).find((path) => path.startsWith("/pvc/vms/"))!;
  for (const change of [{ "/schema/version": String(CLUSTER_BACKUP_FORMAT + 1) }, newer(vm), newer("/catalogue")]) {
    const { status, body } = await rig.call("POST", "/restore", restoring(JSON.stringify({ ...backup, ...change })));
    assert.deepEqual([status, /upgrade pvc/i.test(body.message)], [400, true], body.message);
    assert.deepEqual(contentsOf(await rig.ok("GET", "/backup")), before);
  }
}, QUICK);
