/** Backups, exports and the schedule, on a twin cluster and real files. */

import assert from "node:assert/strict";
import { Buffer } from "node:buffer";
import { readdirSync, readFileSync, renameSync, rmSync, symlinkSync, truncateSync, writeFileSync } from "node:fs";
import { autobackupSection } from "../../../src/model/backup/config.ts";
import { withDevice } from "../../../src/model/domain/devices.ts";
import { VMS } from "../../../src/store/collections.ts";
import { diskXml, hastyClock, openSite, type Site, temporaryDirectory } from "./site.ts";

function backupTest(rule: string, body: (site: Site, path: string) => Promise<void>): void {
  Deno.test(rule, async () => {
    using directory = temporaryDirectory();
    await using site = await openSite({ clock: hastyClock() });
    await site.addVm("web", { tags: ["nightly"] });
    await body(site, directory.path);
  });
}

async function backUp(site: Site, backup_path: string, incremental_parent = ""): Promise<string> {
  const message = await site.call("POST", "/vm/web/backup", { backup_path, incremental_parent, retain_snapshot: true });
  return /backup (\d{14})/.exec(message)![1]!;
}

const restore = (site: Site, backup_path: string, backup_datestring: string) =>
  site.call("POST", "/vm/web/restore", { backup_path, backup_datestring });
const remove = (site: Site) => site.call("DELETE", "/vm/web", { delete_disks: true });
const contents = ({ storage }: Site) => new Map(storage.paths().map((name) => [name, storage.read(name)]));

function assertNothingMade({ storage, cluster }: Site): void {
  assert.deepEqual([storage.paths(), cluster.store.list(VMS)], [[], []]);
}

backupTest("a chain restores with its tags and a disk that came later, and can be continued", async (site, path) => {
  const full = await backUp(site, path);
  site.storage.fill("vms/web_a", 0, 0, 70_000);
  site.storage.fill("vms/web_a", 7, 200_000);
  site.storage.add("vms/late", 8192, 5);
  await site.call("PUT", "/vm/web", { xml: withDevice(site.vm("web").xml, diskXml("vms/late", "vdc")) });
  const second = await backUp(site, path, full);
  assert.deepEqual(readdirSync(`${path}/web/${second}/pvcdisks`).sort(), [
    "vms.late.rbdimg",
    "vms.web_a.rbddiff",
    "vms.web_b.rbddiff",
  ]);
  const before = contents(site);
  await assert.rejects(restore(site, path, second), /it exists. Remove it first/);
  await remove(site);
  await restore(site, path, second);
  assert.deepEqual(contents(site), before);
  assert.deepEqual([site.qemus(), site.vm("web").tags[0]?.name], [["hv1 running"], "nightly"]);
  assert.match(site.vm("web").xml, /uuid="5ec2e700.*name="hv1.storage.local"/s);
  const third = await backUp(site, path, full);
  for (const backup_datestring of [third, second, full]) {
    await site.call("DELETE", "/vm/web/backup", { backup_path: path, backup_datestring });
  }
  assert.deepEqual([readdirSync(path), await site.snapshots("web")], [[], []]);
});

backupTest("every kind of damage is refused before anything is written", async (site, path) => {
  const full = await backUp(site, path);
  const last = await backUp(site, path, full);
  await remove(site);
  site.storage.before = () => assert.fail("Something was written");
  const flip = (file: string) => writeFileSync(file, readFileSync(file).map((byte, at) => at === 5000 ? ~byte : byte));
  const edit = (file: string) => writeFileSync(file, readFileSync(file, "utf8").replace("nightly", "mightly"));
  for (
    const [name, damage, reason] of [
      [`${full}/pvcdisks/vms.web_b.rbdimg`, flip, /does not match its checksum/],
      [`${full}/pvcdisks/vms.web_b.rbdimg`, (file: string) => truncateSync(file, 9000), /ends too early/],
      [`${last}/pvcdisks/vms.web_a.rbddiff`, rmSync, /is missing/],
      [`${last}/pvcbackup.json`, edit, /does not match its checksum/],
      [`${last}/SHA256SUMS`, rmSync, /SHA256SUMS is missing/],
      [`${full}/pvcbackup.json`, rmSync, /only the changes since/],
    ] as const
  ) {
    const file = `${path}/web/${name}`;
    const bytes = readFileSync(file);
    damage(file);
    await assert.rejects(
      site.call("POST", "/vm/web/backup/verify", { backup_path: path, backup_datestring: last }),
      reason,
    );
    await assert.rejects(restore(site, path, last), reason);
    assertNothingMade(site);
    writeFileSync(file, bytes);
  }
});

backupTest("a restore that fails takes back what it made, and never a volume that was there", async (site, path) => {
  const date = await backUp(site, path);
  await remove(site);
  site.storage.before = (_, volume) => volume.endsWith("web_b") && assert.fail("The pool is full");
  await assert.rejects(restore(site, path, date), /The pool is full/);
  assertNothingMade(site);
  site.storage.add("vms/web_b", 4, 9);
  await assert.rejects(restore(site, path, date), /vms\/web_b exists/);
  assert.deepEqual(contents(site), new Map([["vms/web_b", Buffer.alloc(4, 9)]]));
});

backupTest("a backup that fails leaves no file and no snapshot", async (site, path) => {
  site.twin.ceph.onCall = (call, [, name]) => call === "before open" && name === "web_b" && assert.fail("No OSD");
  await assert.rejects(backUp(site, path), /No OSD/);
  assert.deepEqual([readdirSync(path), site.storage.snapshotNames("vms/web_a")], [[], []]);
});

backupTest("an increment is never paired with another snapshot of its parent's name", async (site, export_path) => {
  const take = (snapshot_name: string) => site.call("POST", "/vm/web/snapshot", { snapshot_name });
  const write = (snapshot_name: string, incremental_parent = "") =>
    site.call("POST", "/vm/web/snapshot/export", { snapshot_name, export_path, incremental_parent });
  await take("base");
  await write("base");
  await site.call("DELETE", "/vm/web/snapshot", { snapshot_name: "base" });
  await take("base");
  await take("next");
  await assert.rejects(write("next", "base"), /is not the one in/);
  renameSync(`${export_path}/web/base`, `${export_path}/aside`);
  await write("next", "base");
  renameSync(`${export_path}/aside`, `${export_path}/web/base`);
  await remove(site);
  const read = (snapshot_name: string) =>
    site.call("POST", "/vm/web/snapshot/import", { snapshot_name, import_path: export_path, retain_snapshot: false });
  await assert.rejects(read("next"), /another snapshot "base"/);
  await read("base");
  assert.deepEqual([site.qemus(), site.storage.snapshotNames("vms/web_a")], [["hv1 running"], []]);
});

backupTest("the config confines backups, also against dots and links", async (site, path) => {
  for (const name of ["in", "in-not", "in/sub"]) Deno.mkdirSync(`${path}/${name}`);
  symlinkSync(`${path}/in-not`, `${path}/in/link`);
  symlinkSync(`${path}/in-not`, `${path}/in/web`);
  site.twin.config.backup.allowed_paths = [`${path}/in`];
  for (const name of ["in-not", "in/..", "in/link", "in"]) {
    await assert.rejects(backUp(site, `${path}/${name}`), /not allowed/);
  }
  await assert.rejects(backUp(site, "in"), /not an absolute path/);
  await assert.rejects(backUp(site, `${path}/in/none`), /does not exist/);
  await assert.rejects(restore(site, `${path}/in/sub`, "../.."), /not the date of a backup/);
  await backUp(site, `${path}/in/sub`);
  assert.deepEqual(readdirSync(`${path}/in-not`), []);
});

backupTest("autobackup mounts, keeps to its schedule, and goes on after a VM that fails", async (site, path) => {
  const root = `${path}/a b;c`;
  site.twin.config.autobackup = autobackupSection.parse({
    backup_root_path: root,
    backup_root_suffix: "/cluster",
    backup_tags: ["nightly"],
    backup_schedule: { full_interval: 2, full_retention: 2 },
    auto_mount: {
      enabled: true,
      mount_cmds: [`mv "${path}/stored" {backup_root_path}`],
      unmount_cmds: [`mv {backup_root_path} "${path}/stored"`],
    },
  });
  await assert.rejects(site.call("POST", "/vm/autobackup"), /mv failed/);
  Deno.mkdirSync(`${path}/stored`);
  await site.addVm("untagged");
  const directory = `${path}/stored/cluster/web`;
  const tracked = () => JSON.parse(readFileSync(`${directory}/.autobackup.json`, "utf8")).tracked_backups;
  const rounds: string[] = [];
  for (const force_full of [false, false, false, false, false, true]) {
    await site.call("POST", "/vm/autobackup", { force_full });
    rounds.push(tracked().map(({ type }) => type[0]).join(""));
  }
  assert.deepEqual(rounds, ["f", "if", "fif", "ifif", "fif", "ff"]);
  const names = tracked().map(({ snapshot_name }) => snapshot_name);
  assert.deepEqual(readdirSync(directory).sort(), [".autobackup.json", ...names.toReversed()]);
  assert.deepEqual([await site.snapshots("web"), readdirSync(`${path}/stored/cluster`)], [names, ["web"]]);

  const file = `<disk type="file"><source file="/srv/x.img"/><target dev="vdz"/></disk>`;
  await site.addVm("app", { tags: ["nightly"], devices: file });
  await site.call("DELETE", "/vm/web/snapshot", { snapshot_name: names[0] });
  await assert.rejects(site.call("POST", "/vm/autobackup"), /1 done, 1 failed.*app: FAILED.*not in Ceph/s);
  assert.deepEqual([tracked()[0].type, tracked()[1].snapshot_name], ["full", names[0]]);
  await assert.rejects(
    site.call("POST", "/vm/autobackup", { email_recipients: "a@b\nBcc: c@d" }),
    /not a mail address/,
  );
});

backupTest("autobackup hands its report to sendmail, and fails if that does", async (site, path) => {
  const backup_schedule = { full_interval: 1, full_retention: 1 };
  site.twin.config.autobackup = autobackupSection.parse({
    backup_root_path: path,
    backup_tags: ["nightly"],
    backup_schedule,
  });
  const mail = () => site.call("POST", "/vm/autobackup", { email_recipients: "a@example.com, b@example.com" });
  const install = (script: string) => writeFileSync(`${path}/sendmail`, `#!/bin/sh\n${script}\n`, { mode: 0o700 });
  const searchPath = Deno.env.get("PATH")!;
  Deno.env.set("PATH", `${path}:${searchPath}`);
  try {
    install("echo 'queue full' >&2; exit 1");
    await assert.rejects(mail(), /1 done, 0 failed.*Mailing the report.*queue full/s);
    install('cat > "$0.out"');
    await mail();
  } finally {
    Deno.env.set("PATH", searchPath);
  }
  const text = readFileSync(`${path}/sendmail.out`, "utf8");
  assert.match(text, /^To: a@example.com, b@example.com\nSubject: PVC autobackup report for twin: 1 done, 0 failed$/m);
  assert.match(text, /^web: full backup ab\d{14} .*\n +kept ab\d{14}, full\n +removed ab\d{14}$/m);
});
