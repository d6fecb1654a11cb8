import assert from "node:assert/strict";
import { readFileSync } from "node:fs";
import { modifyEntry } from "../../../src/cluster/catalogue/entries.ts";
import { findVm } from "../../../src/cluster/vm/find.ts";
import { autobackupSection, automirrorSection } from "../../../src/model/backup/config.ts";
import { stateWord, type Vm } from "../../../src/model/records/vm.ts";
import { SPECS } from "../../../src/protocol/specs/all.ts";
import { AUDIT_INBOX, TASKS, VM_SNAPSHOTS, VMS } from "../../../src/store/collections.ts";
import { openSite } from "../backup/site.ts";
import { putEarlierTask, type RightsRig, rightsTest, untilEnded } from "./rights_rig.ts";

const SNAPSHOT = "/vm/web/snapshot";

function changeWeb({ rig: { cluster: { store } } }: RightsRig, changes: Partial<Vm>): Promise<void> {
  return store.transact((transaction) => {
    const vm = findVm(transaction, "web");
    transaction.put(VMS, vm.uuid, { ...vm, ...changes });
  });
}

rightsTest("only an admin forces a mirror or an unfinished VM to be an ordinary one", async (rights) => {
  const { rig, operator, admin } = rights;
  await rights.addVm("web");
  const unfinished = (["provision", "import", "restore"] as const).map((one) => ({ isMirror: false, unfinished: one }));
  for (const condition of [...unfinished, { isMirror: true, unfinished: null }]) {
    await changeWeb(rights, condition);
    for (const state of ["start", "stop", "disable", "shutdown", "restart"]) {
      await operator.mayNot("POST", "/vm/web/state", { state, force: "true" });
    }
    const { status, body } = await operator.call("POST", "/vm/web/state", { state: "start" });
    assert.deepEqual([status, body.remedy], [400, undefined]);
    assert.equal(stateWord(findVm(rig.cluster.store, "web")), condition.unfinished ?? "mirror");
  }
  await admin.does("POST", "/vm/web/state", { state: "start", force: "true", wait: "true" });
  await operator.does("POST", "/vm/web/state", { state: "disable", force: "true", wait: "true" });
});

rightsTest("only an admin rolls a mirror back, or removes its snapshots", async (rights) => {
  const { operator, admin } = rights;
  const one = { snapshot_name: "one" };
  await rights.addVm("web");
  await operator.does("POST", SNAPSHOT, one);
  await changeWeb(rights, { isMirror: true });
  for (const request of [["POST", `${SNAPSHOT}/rollback`, one], ["DELETE", SNAPSHOT, one]] as const) {
    await operator.mayNot(...request);
    await admin.does(...request);
  }
});

/** Resolves to the names of the snapshots that something rests on. There is also one named "own". */
async function makeBases({ rig, admin, operator, directory, addVm }: RightsRig): Promise<string[]> {
  await using there = await openSite();
  await using server = Deno.serve({ hostname: "127.0.0.1", port: 0, onListen() {} }, there.api.fetch);
  const to = { destination_api_uri: `http://127.0.0.1:${server.addr.port}/api/v1`, destination_api_key: "none" };
  await addVm("web");
  for (const snapshot_name of ["own", "exported", "sent"]) await operator.does("POST", SNAPSHOT, { snapshot_name });
  await admin.does("POST", "/vm/web/backup", { backup_path: directory, retain_snapshot: "true" });
  await admin.does("POST", `${SNAPSHOT}/export`, { snapshot_name: "exported", export_path: directory });
  await admin.does("POST", `${SNAPSHOT}/send`, { snapshot_name: "sent", ...to });
  await admin.does("POST", "/vm/web/mirror/create", to);
  const names = rig.cluster.store.list(VM_SNAPSHOTS).map(({ name }) => name).filter((name) => name !== "own");
  assert.equal(names.length, 4);
  return names;
}

rightsTest("only an admin removes a snapshot that a backup or a mirror rests on", async (rights) => {
  const { rig, operator, admin } = rights;
  for (const snapshot_name of await makeBases(rights)) {
    assert.match(await operator.mayNot("DELETE", SNAPSHOT, { snapshot_name }), /backup or a mirror/);
    const params = { domain: "web", snapshot_name };
    const waiting = await putEarlierTask(rig, { name: "vm.remove_snapshot", params, requestedBy: "operator" });
    assert.equal((await untilEnded(rig, waiting)).refusal?.code, "forbidden");
    await admin.does("DELETE", SNAPSHOT, { snapshot_name });
  }
  await operator.does("DELETE", SNAPSHOT, { snapshot_name: "own" });
});

rightsTest("for a snapshot of release 1.1, the audit trail tells whether anything rests on it", async (rights) => {
  const { rig: { cluster: { store } }, operator, admin } = rights;
  const bases = await makeBases(rights);
  const { id } = await operator.ended("POST", SNAPSHOT, { snapshot_name: "forgotten" });
  await admin.does("GET", "/cluster/audit");
  await store.transact((transaction) => {
    for (const { isBase: _, ...snapshot } of store.list(VM_SNAPSHOTS)) {
      transaction.put(VM_SNAPSHOTS, `${snapshot.vmUuid}/${snapshot.name}`, snapshot);
    }
    transaction.delete(AUDIT_INBOX, store.list(AUDIT_INBOX).find(({ target }) => target === id)!.id);
  });
  for (const snapshot_name of [...bases, "forgotten"]) await operator.mayNot("DELETE", SNAPSHOT, { snapshot_name });
  await operator.does("DELETE", SNAPSHOT, { snapshot_name: "own" });
});

rightsTest("an operator's snapshot cannot pass for a backup's, a mirror's or an image", async ({ operator, addVm }) => {
  await addVm("web");
  for (const snapshot_name of ["pvc-image", ...["backup_", "ab", "am", "mr"].map((one) => `${one}20990101000000`)]) {
    await operator.mayNot("POST", SNAPSHOT, { snapshot_name });
  }
  await operator.does("POST", SNAPSHOT, { snapshot_name: "backup_before upgrade" });
  await operator.does("POST", SNAPSHOT);
});

rightsTest("an operator leads no VM of their own to a profile's user data", async (rights) => {
  const { rig, operator, admin } = rights;
  await rights.addVm("web");
  await rights.addImage();
  const create = { image: "base", network: "100", start: "false" };
  await operator.mayNot("POST", "/vm/spy/create", { ...create, profile: "small" });
  await operator.mayNot("POST", "/vm/web/meta", { profile: "small" });
  await admin.does("POST", "/vm/web/meta", { profile: "small" });
  for (const profile of ["scripted", ""]) await operator.mayNot("POST", "/vm/web/meta", { profile });
  await operator.does("POST", "/vm/web/meta", { profile: "small", priority: "2" });
  await operator.does("POST", "/vm/web/clone", { new_name: "without-data" });
  await rig.cluster.catalogue.change((change) => modifyEntry(change, "profile", "small", { userdata: "keys" }));
  await operator.mayNot("POST", "/vm/web/clone", { new_name: "spy" });
  await admin.does("POST", "/vm/web/clone", { new_name: "copy" });
  await operator.does("POST", "/vm/own/create", { ...create, profile: "None", userdata: "#cloud-config\n" });
  await operator.does("POST", "/vm/own/clone", { new_name: "own2" });
});

rightsTest("an operator cancels an operator's task, and no admin's", async (rights) => {
  const { rig, operator, admin, script } = rights;
  script.run = ({ signal }) =>
    new Promise((_, reject) => signal.aborted ? reject(signal.reason) : signal.onabort = () => reject(signal.reason));
  const submit = async (caller: typeof admin, name: string) =>
    (await caller.call("POST", "/provisioner/create", { name, profile: "scripted" })).body.task_id;
  const elsewhere = (name: string, requestedBy: string) =>
    putEarlierTask(rig, { name, params: { node: "hv9" }, node: "hv1", requestedBy });
  const [own, admins] = [await submit(operator, "a1"), await submit(admin, "a2")];
  await rig.twins.start("hv1", "worker").stop();
  const others = [await elsewhere("osd.remove", "tests"), await elsewhere("vm.create_backup", "a revoked token")];
  for (const id of [admins, ...others]) {
    await operator.mayNot("DELETE", `/tasks/${id}`);
    assert.equal(rig.cluster.store.get(TASKS, id)!.cancelRequested, false);
    await admin.does("DELETE", `/tasks/${id}`);
  }
  await operator.mayNot("DELETE", `/tasks/${own}`, { force: "true" });
  for (const id of [own, await elsewhere("node.flush", "operator")]) await operator.does("DELETE", `/tasks/${id}`);
});

rightsTest("an operator's tags neither end a VM's backups nor send it to another cluster", async (rights) => {
  const { rig: { twins: { config } }, operator, admin } = rights;
  config.autobackup = autobackupSection.parse({
    backup_root_path: rights.directory,
    backup_tags: ["nightly"],
    backup_schedule: { full_interval: 1, full_retention: 1 },
  });
  config.automirror = automirrorSection.parse({
    destinations: { far: { address: "127.0.0.1" } },
    default_destination: "far",
    mirror_tags: ["dr"],
    keep_snapshots: 1,
  });
  await rights.addVm("web");
  await rights.addImage();
  const change = (action: string, tag: string) => ["POST", "/vm/web/tags", { action, tag }] as const;
  for (const tag of ["dr", "dr:far"]) {
    await operator.mayNot(...change("add", tag));
    await operator.mayNot("POST", "/vm/new/create", { image: "base", user_tags: tag });
    await admin.does(...change("add", tag));
  }
  for (const tag of ["nightly", "drums"]) await operator.does(...change("add", tag));
  await operator.does(...change("remove", "drums"));
  for (const tag of ["nightly", "dr", "dr:far"]) {
    await operator.mayNot(...change("remove", tag));
    await admin.does(...change("remove", tag));
  }
});

Deno.test("docs/security.md lists the routes of the role operator, and no other as theirs", () => {
  const page = readFileSync(new URL("../../../docs/security.md", import.meta.url), "utf8");
  const section = page.split(/^#+ /m).find((part) => part.startsWith("What an operator may do")) ?? "";
  const firstColumn = section.split("\n").map((line) => line.split("|")[1] ?? "").join();
  assert.deepEqual(
    Array.from(firstColumn.matchAll(/`([A-Z]+ \/\S*)`/g), ([, route]) => route).sort(),
    SPECS.filter(({ role }) => role === "operator").map(({ method, path }) => `${method.toUpperCase()} ${path}`).sort(),
  );
});
