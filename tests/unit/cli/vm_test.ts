import assert from "node:assert/strict";
import { Buffer } from "node:buffer";
import { domainXml } from "../roles/api/api_rig.ts";
import { cliTest } from "./cli_rig.ts";

cliTest("a VM can be defined, started, moved about, stopped and renamed", async ({ rig, pvc }) => {
  const file = Buffer.from(`\uFEFF${domainXml("web").replaceAll("\n", "\r\n")}`, "utf16le");
  await pvc("vm define - -t hv1 -g a -g b -G c -m live --anti-affinity web --priority -1", { input: file });
  await pvc("vm meta web -d 100");
  await pvc("vm tag remove web a");
  assert.equal(await pvc("vm tag get web -f raw"), "b\nc\n");
  const info = JSON.parse(await pvc("vm info web -f json"));
  assert.deepEqual(
    [info.migration_method, info.migration_max_downtime, info.anti_affinity, info.priority],
    ["live", 100, "web", -1],
  );
  const steps = {
    "start web -w": "start hv1 no",
    "migrate web -t hv2 -w": "start hv2 from hv1",
    "unmigrate web -w": "start hv1 no",
    "move web -t hv3 -w": "start hv3 no",
    "stop web -y": "stop hv3 no",
    "disable web -y": "disable hv3 no",
  };
  for (const [args, expected] of Object.entries(steps)) {
    await pvc(`vm ${args}`);
    const { state, node, migrated } = await rig.vm("web");
    assert.equal(`${state} ${node} ${migrated}`, expected, args);
  }
  assert.match(await pvc("vm flush-locks web"), /Broke 0 locks/);
  await pvc("vm rename web shop -y");
  assert.match(await pvc("vm list"), /^shop +disable +hv3 +- +512 +1 +100 +b,c$/m);
  assert.match(await pvc("vm info shop -f long"), /^vda +rbd +vms\/web_vda/m);
});

cliTest("undefine keeps a VM's volumes, and remove deletes them", async ({ pvc, rig }) => {
  for (const name of "ab") await pvc("vm define -", { input: domainXml(name) });
  await pvc("vm undefine a -y");
  await pvc("vm remove b -y");
  assert.deepEqual(rig.twins.ceph.storage.paths(), ["vms/a_vda"]);
}, { volumes: ["vms/a_vda", "vms/b_vda"] });

cliTest("a command never reaches a VM that its argument only matches", async ({ run, pvc }) => {
  await pvc("vm define -", { input: domainXml("web1") });
  for (const args of ["remove web. -y", "memory set web. 256", "info web."]) {
    assert.match((await run(`vm ${args}`)).error, /no VM "web\."/);
  }
  assert.equal(await pvc("vm memory get web1 -f raw"), "512\n");
});

cliTest("memory is set in MiB whatever unit the XML had, and vCPUs with or without a topology", async ({ pvc }) => {
  await pvc("vm define -", { input: domainXml("a", { memory: "<memory unit='GiB'>1</memory>" }) });
  await pvc("vm memory set a 768");
  assert.deepEqual(JSON.parse(await pvc("vm memory get a -f json")), { name: "a", memory: 768 });
  await pvc("vm memory set a 1.5G");
  assert.match(await pvc("vm dump a"), /<memory unit='MiB'>1536</);
  for (const [args, expected] of [["2", "a,2,2,1,1"], ["4 -t 1,2,2", "a,4,1,2,2"], ["3", "a,3,1,3,1"]]) {
    await pvc(`vm vcpu set a ${args}`);
    assert.equal(Object.values(JSON.parse(await pvc("vm vcpu get a -f json"))).join(), expected);
  }
});

cliTest("a running VM is restarted for a new size only with consent", async ({ rig, run, pvc }) => {
  await rig.startVm("a");
  assert.match((await run("vm memory set a 256")).error, /--yes or --no-restart/);
  assert.equal((await rig.vm("a")).memory, 512);
  assert.match(await pvc("vm memory set a 256", { answers: [() => "n"] }), /next boot/);
  assert.match(await pvc("vm memory set a 384 -R -y"), /next boot/);
  assert.match(await pvc("vm memory set a 128 -r"), /restarting/);
});

cliTest("an edit of one value keeps the rest of the XML", async ({ pvc }) => {
  const more = `<description>say "hi"\n  it's two</description><!-- a "note" -->
    <metadata><x:y xmlns:x="urn:x" z="it's&#10;&quot;so&quot;"/></metadata>`;
  await pvc("vm define -", { input: domainXml("a", { more }) });
  const before = await pvc("vm dump a");
  for (const part of [`say "hi"\n  it's two`, `<!-- a "note" -->`, `z='it&apos;s&#10;&quot;so&quot;'`]) {
    assert.ok(before.includes(part), part);
  }
  await pvc("vm memory set a 256");
  assert.equal(await pvc("vm dump a"), before.replace(">512<", ">256<"));
  await pvc("vm modify a - -y", { input: before });
  assert.equal(await pvc("vm dump a"), before);
});

cliTest(
  "the editor shows a diff, and keeps an edit that would overwrite someone's change",
  async ({ rig, run, pvc }) => {
    await pvc("vm define -", { input: domainXml("a") });
    const diff = await pvc("vm modify a -e -d", { env: { EDITOR: "sed -i 's/>512</>256</'" } });
    assert.match(diff, /^- +<memory unit='MiB'>512<.*\n\+ +<memory unit='MiB'>256</m);
    const meanwhile = (): Promise<string> => pvc("vm vcpu set a 2").then(() => "y");
    const { code, error } = await run("vm modify a -e", {
      env: { EDITOR: "sed -i s/>256</>128</" },
      answers: [meanwhile],
    });
    assert.equal(code, 1);
    const kept = /changed it meanwhile.*\nYour edit is kept in (.*)/.exec(error)![1]!;
    assert.match(await Deno.readTextFile(kept), />128</);
    await Deno.remove(kept);
    const { memory, vcpu } = await rig.vm("a");
    assert.deepEqual([memory, vcpu], [256, 2]);
  },
);

cliTest("the log can be read and followed", async ({ rig, run, pvc }) => {
  await rig.startVm("a", { node: "hv2" });
  const write = (text: string): void => rig.twins.node("hv2").consoleFiles.append("/var/log/libvirt/a.log", text);
  write("one\ntwo\nthr");
  assert.equal(await pvc("vm log a -l 2"), "two\nthr\n");
  const onOutput = (soFar: string): void => {
    if (soFar.includes("four")) throw new Error("Interrupted");
    if (soFar === "two\nthr") write("ee\nfour\n");
  };
  assert.equal((await run("vm log a -f -l 2", { onOutput })).out, "two\nthree\nfour\n");
});
