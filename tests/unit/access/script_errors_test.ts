import assert from "node:assert/strict";
import { autobackupSection } from "../../../src/model/backup/config.ts";
import { until } from "../roles/api/api_rig.ts";
import { StreamReader } from "./access_rig.ts";
import { putEarlierTask, type RightsRig, rightsTest } from "./rights_rig.ts";

const ERROR = "OSError on line 3: cannot log in with sesame";

/** Who is shown the secret, and where. */
async function sightings(rights: RightsRig, id: string): Promise<string[]> {
  const { admin } = rights;
  const hasEnd = async () =>
    (await admin.call("GET", "/events", { name: id, follow: "false" })).body.at(-1)?.data.state === "FAILURE";
  await until("the task's end is an event", hasEnd);
  const paths = [
    `/tasks/${id}`,
    "/tasks",
    "/cluster/tasks",
    "/events",
    "/cluster/audit",
    "/faults",
    "/status",
    "/node/hv1/log",
  ];
  const seen: string[] = [];
  for (const role of ["viewer", "operator", "admin"] as const) {
    for (const [method, path] of [...paths.map((path) => ["GET", path]), ["DELETE", `/tasks/${id}`]]) {
      const { body } = await rights[role].call(method!, path!, { log: "true", follow: "false" });
      if (JSON.stringify(body).includes("sesame")) seen.push(`${role} ${method} ${path!.replace(id, "ID")}`);
    }
  }
  return seen;
}

const ADMIN_ALONE = ["admin GET /tasks/ID", "admin GET /cluster/tasks", "admin GET /events"];

rightsTest("only an admin sees a script's error, and the others its step", async (rights) => {
  const { rig, script, viewer, operator, admin } = rights;
  const logged: string[] = [];
  const note = rig.twins.world.note.bind(rig.twins.world);
  rig.twins.world.note = (who, message) => {
    logged.push(message);
    note(who, message);
  };
  script.run = ({ output }) => {
    output("logging in with sesame");
    return Promise.resolve({ step: "install", error: ERROR });
  };
  await using viewers = await StreamReader.open(rig.api, "follow=true", viewer);
  await using admins = await StreamReader.open(rig.api, "follow=true", admin);
  const { id } = await operator.ended("POST", "/provisioner/create", { name: "web1", profile: "scripted" });
  assert.deepEqual(await sightings(rights, id), ADMIN_ALONE);
  await viewers.sees(/FAILURE: The script "install" failed at the step install/);
  await admins.sees(/FAILURE: .*sesame/);
  assert.doesNotMatch(JSON.stringify(viewers.events), /sesame/);
  assert.match(logged.join("\n"), /failed at the step install/);
  assert.doesNotMatch(logged.join("\n"), /sesame/);
  const { status } = (await admin.call("GET", `/tasks/${id}`)).body;
  assert.equal(status, `The script "install" failed at the step install: ${ERROR}`);
});

rightsTest("a script cannot put its secret into the name of its step", async (rights) => {
  rights.script.run = () => Promise.resolve({ step: "sesame", error: ERROR });
  const { id } = await rights.operator.ended("POST", "/provisioner/create", { name: "web1", profile: "scripted" });
  assert.deepEqual(await sightings(rights, id), ADMIN_ALONE);
});

rightsTest("a script's error that release 1.1 stored and logged is for admins too", async (rights) => {
  const { rig, viewer } = rights;
  const status = `The script "install" failed at the step install: ${ERROR}`;
  const failed = { state: "failed", requestedBy: "operator", status, endedAtMs: 1 };
  const id = await putEarlierTask(rig, { ...failed, name: "provisioner.create", params: {}, current: 8, total: 12 });
  await putEarlierTask(rig, { ...failed, name: "cluster.autobackup", params: {}, status: "mount: sesame is wrong" });
  rig.twins.node("hv1").journal.push(
    `2026-01-01T00:00:00.000Z info  pvcworkerd: Task ${id} (provisioner.create): ${status}`,
    "2026-01-01T00:00:01.000Z info  pvcworkerd: Task 0a0b0c0d (cluster.autobackup): mount: sesame is wrong",
    "2026-01-01T00:00:02.000Z info  pvcapid: Audit: alice from 192.0.2.1: POST /tokens sesame: done",
    "2026-01-01T00:00:03.000Z info  pvcworkerd: Task 01020304 (node.flush): Flushed hv1",
  );
  assert.deepEqual(await sightings(rights, id), [...ADMIN_ALONE, "admin GET /node/hv1/log"]);
  assert.match((await viewer.call("GET", `/tasks/${id}`)).body.status, /^The script failed at the step install\./);
  assert.match((await viewer.call("GET", "/node/hv1/log")).body.data, /provisioner.create.*Flushed hv1$/s);
});

rightsTest("only an admin sees what a command that mounts the backups has printed", async (rights) => {
  const { rig, admin, viewer, directory } = rights;
  rig.twins.config.autobackup = autobackupSection.parse({
    backup_root_path: directory,
    backup_tags: ["nightly"],
    backup_schedule: { full_interval: 1, full_retention: 1 },
    auto_mount: { enabled: true, mount_cmds: [`ls ${directory}/sesame`], unmount_cmds: [`ls ${directory}/sesame`] },
  });
  await rights.addVm("web");
  await admin.does("POST", "/vm/web/tags", { action: "add", tag: "nightly" });
  const { id } = await admin.ended("POST", "/vm/autobackup");
  assert.deepEqual(await sightings(rights, id), ADMIN_ALONE);
  assert.match((await viewer.call("GET", `/tasks/${id}`)).body.status, /ls failed/);
});
