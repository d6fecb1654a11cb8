import assert from "node:assert/strict";
import { findVm } from "../../../src/cluster/vm/find.ts";
import { putEarlierTask, rightsTest, untilEnded } from "./rights_rig.ts";

const CODE = ["a;b$(c)", "a b", "a`b`", "a'b", 'a"b', "a|b", "a>b", "a*", "{{a}}", "a\\b", "~a", "-rf", "a=b", "a%s"];
const provision = (name: string, profile: string) => ({ name, profile, start_vm: "false" });

rightsTest("an operator gives a new VM a plain name, on every route", async ({ operator, addVm, addImage }) => {
  await addVm("web");
  await addImage();
  for (const name of CODE) {
    for (const profile of ["scripted", "small"]) {
      assert.match(await operator.mayNot("POST", "/provisioner/create", provision(name, profile)), /only letters/);
    }
    await operator.mayNot("POST", `/vm/${encodeURIComponent(name)}/create`, { image: "base" });
    await operator.mayNot("POST", "/vm/web/clone", { new_name: name });
  }
  await operator.does("POST", "/provisioner/create", provision("Web_1.example-2", "scripted"));
  await operator.does("POST", "/vm/_bücher/create", { image: "base", network: "100", start: "false" });
  await operator.does("POST", "/vm/web/clone", { new_name: "2.0" });
});

rightsTest("no script is given a name that is not plain, whoever asked", async ({ rig, admin, script }) => {
  const jobs: object[] = [];
  script.run = ({ job }) => Promise.resolve(void jobs.push(job));
  const { status, body } = await admin.call("POST", "/provisioner/create", provision("a;b$(c)", "scripted"));
  assert.equal(status, 400);
  assert.match(body.message, /script "install".*only letters.*rename/);
  const params = { vm_name: "a;b$(c)", profile_name: "scripted", define_vm: true, start_vm: false };
  const earlier = await untilEnded(rig, await putEarlierTask(rig, { name: "provisioner.create", params }));
  assert.match(earlier.status, /only letters/);
  assert.deepEqual(jobs, []);
  await admin.does("POST", "/provisioner/create", provision("a;b$(c)", "small"));
});

rightsTest("a VM keeps any name, through an operator's work, a backup and an export", async (rights) => {
  const { admin, operator, directory } = rights;
  await rights.addVm("a;b$(c)");
  const vm = `/vm/${encodeURIComponent("a;b$(c)")}`;
  await operator.does("POST", `${vm}/snapshot`, { snapshot_name: "one" });
  await operator.does("POST", `${vm}/clone`, { new_name: "copy" });
  await admin.does("POST", `${vm}/backup`, { backup_path: directory });
  const [{ name: backup_datestring }] = Deno.readDirSync(`${directory}/a;b$(c)`);
  await admin.does("POST", `${vm}/snapshot/export`, { snapshot_name: "one", export_path: directory });
  for (
    const [route, params] of [
      ["restore", { backup_path: directory, backup_datestring }],
      ["snapshot/import", { import_path: directory, snapshot_name: "one" }],
    ] as const
  ) {
    await admin.does("DELETE", vm, { delete_disks: "true" });
    await admin.does("POST", `${vm}/${route}`, params);
    assert.equal((await rights.rig.vm("a;b$(c)")).state, "start");
  }
});

rightsTest("a new VM's name cannot stand in for another's UUID", async ({ rig, operator, addVm }) => {
  await addVm("web");
  const { uuid } = findVm(rig.cluster.store, "web");
  const { status, body } = await operator.call("POST", "/vm/web/clone", { new_name: uuid });
  assert.equal(status, 400);
  assert.match(body.message, /that is the UUID of VM "web"/);
  await operator.does("POST", "/vm/web/clone", { new_name: crypto.randomUUID() });
});
