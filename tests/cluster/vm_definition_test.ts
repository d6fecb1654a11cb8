import assert from "node:assert/strict";
import { readFileSync } from "node:fs";
import { parse, stringify } from "yaml";
import { api, apiOk, hostFile, nodes, pvc, qemusOf, tryExec, vm } from "../rig/mod.ts";
import { assertFails, assertRunsOn, bareXml, power, scratchVms, virsh, vmPath } from "./vm_checks.ts";

const listed = async (...filter: string[]): Promise<string[]> =>
  (await pvc(["vm", "list", "--format", "raw", ...filter])).trim().split("\n").sort();

Deno.test("of 20 requests at once to define one name, one succeeds", async () => {
  await using _vms = await scratchVms("contested");
  const replies = await Promise.all(
    Array.from({ length: 20 }, () => api("POST", "/vm", { xml: bareXml("contested") })),
  );
  assert.deepEqual(replies.map(({ status }) => status).sort(), [200, ...Array(19).fill(400)]);
  for (const { status, body } of replies) if (status === 400) assert.match(String(body.message), /already exists/);
  assert.deepEqual(await listed("^contested"), ["contested"]);
});

Deno.test("memory in each unit, and in none, is the size that libvirt uses", async () => {
  await using vms = await scratchVms("unit-");
  const sizes = {
    b: 5e7,
    bytes: 5e7,
    KB: 70_000,
    k: 70_000,
    KiB: 70_001,
    MB: 70,
    M: 70,
    MiB: 70,
    mib: 70,
    GB: 1,
    G: 1,
  };
  const elements = Object.entries({ ...sizes, GiB: 1 }).map(([unit, size]) =>
    `<memory unit="${unit}">${size}</memory>`
  );
  for (const [index, memory] of [...elements, "<memory>70000</memory>"].entries()) {
    const name = `unit-${index}`;
    await vms.define(bareXml(name, { memory }), { node: "hv1" });
    await power(name, "start");
    const kib = Number(/Max memory: +(\d+) KiB/.exec(await virsh("hv1", "dominfo", name))?.[1]);
    assert.equal((await vm(name)).memory, kib / 1024, memory);
    await power(name, "stop");
  }
});

const HAND_WRITTEN = `<?xml version="1.0" encoding="UTF-8"?>
<domain type='qemu' xmlns:qemu='http://libvirt.org/schemas/domain/qemu/1.0'>
  <!-- Ask before changing <memory>64</memory> -->
  <name>by-hand</name>
  <title>R&amp;D één</title>
  <description><![CDATA[<vcpu>1</vcpu> & more]]></description>
  <metadata><app:note xmlns:app="urn:example:app" app:kind="a&quot;b"><app:memory>64</app:memory></app:note></metadata>
  <memory unit='KiB' dumpCore='off'>65536</memory>
  <vcpu placement='static'>1</vcpu>
  <os><type arch='x86_64'>hvm</type></os>
  <qemu:commandline><qemu:arg value='-no-hpet'/></qemu:commandline>
</domain>`;

Deno.test("editing one value of hand-written XML keeps everything else", async () => {
  await using _vms = await scratchVms("by-hand");
  await pvc(["vm", "define", "-", "--target", "hv1"], { input: `\ufeff${HAND_WRITTEN.replaceAll("\n", "\r\n")}` });
  const dump = () => pvc(["vm", "dump", "by-hand"]);
  const before = await dump();
  const kept = ["<!-- Ask before changing <memory>64</memory> -->", "R&amp;D één", "<![CDATA[<vcpu>1</vcpu> & more]]>"];
  for (const text of [...kept, "app:kind='a&quot;b'", "-no-hpet"]) assert.ok(before.includes(text), text);
  await pvc(["vm", "memory", "set", "by-hand", "96", "--no-restart"]);
  await pvc(["vm", "vcpu", "set", "by-hand", "2", "--no-restart"]);
  const expected = before.replace("'KiB' dumpCore='off'>65536<", "'MiB' dumpCore='off'>96<")
    .replace("'static'>1<", "'static'>2<");
  assert.equal(await dump(), expected);
  await power("by-hand", "start");

  // libvirt's own export, with all that it adds to a running domain, goes the same way.
  await pvc(["vm", "modify", "by-hand", "-", "--yes"], { input: await virsh("hv1", "dumpxml", "by-hand") });
  const exported = await dump();
  await pvc(["vm", "memory", "set", "by-hand", "128", "--no-restart"]);
  assert.equal(await dump(), exported.replaceAll("unit='KiB'>98304<", "unit='MiB'>128<"));
  await power("by-hand", "stop");
  await power("by-hand", "start");
  assert.match(await virsh("hv1", "dominfo", "by-hand"), /Max memory: +131072 KiB/);
});

Deno.test("a change touches exactly the VM named, whatever its name looks like", async () => {
  await using vms = await scratchVms("nm");
  const names = ["nm1", "nm10", "nm.", "nm.*", "nm1+", "nm[1]", "nm(1", "nm1 a,b?#%41$"];
  for (const name of names) await vms.define(bareXml(name), { node: "hv1" });
  const all = async () => (await apiOk<Record<string, unknown>[]>("GET", "/vm", { limit: "^nm" }));
  for (const name of names) {
    const others = (await all()).filter((other) => other.name !== name);
    await pvc(["vm", "memory", "set", name, "48", "--no-restart"]);
    await power(name, "start");
    assert.deepEqual(names.filter((other) => qemusOf(other).length > 0), [name]);
    assert.partialDeepStrictEqual(await vm(name), { name, memory: 48, state: "start" });
    await pvc(["vm", "undefine", name, "--yes"]);
    if (others.length > 0) assert.deepEqual(await all(), others);
  }
  await vms.define(bareXml("nm1"));
  await assertFails(["vm", "undefine", "nm.", "--yes"], /no VM "nm\."/);
  await assertFails(["vm", "memory", "set", "nm.", "64", "--no-restart"], /no VM "nm\."/);
  assert.equal((await vm("nm1")).memory, 32);
});

Deno.test("tags filter the list, and a protected one stays", async () => {
  await using vms = await scratchVms("tagged");
  await pvc(["vm", "define", "-", "--tag", "web", "--protected-tag", "billing"], { input: bareXml("tagged-a") });
  await vms.define(bareXml("tagged-b"));
  await pvc(["vm", "tag", "add", "tagged-b", "web"]);
  assert.deepEqual(await listed("^tagged", "--tag", "web"), ["tagged-a", "tagged-b"]);
  await pvc(["vm", "tag", "remove", "tagged-a", "web"]);
  assert.deepEqual(await listed("^tagged", "--tag", "web", "--negate"), ["tagged-a"]);
  await assertFails(["vm", "tag", "remove", "tagged-a", "billing"], /protected/);
  const { tags } = JSON.parse(await pvc(["vm", "tag", "get", "tagged-a", "--format", "json"]));
  assert.deepEqual(tags, [{ name: "billing", type: "user", protected: true }]);
});

Deno.test("a VM may have as many vCPUs as its node has CPUs", async () => {
  await using vms = await scratchVms("wide");
  const vcpus = Math.min(255, Number((await nodes())[0]!.cpu_count));
  await vms.define(bareXml("wide", { vcpus }), { node: "hv1" });
  await power("wide", "start");
  await assertRunsOn("wide", "hv1");
});

Deno.test("bad input is refused with its cause and its fix, and changes nothing", async (test) => {
  await using vms = await scratchVms("bad");
  const devices = '<interface type="user"><mac address="52:54:00:aa:bb:cc"/></interface>';
  await vms.define(bareXml("bad-first", { devices }), { node: "hv1" });
  const state = () => apiOk("GET", "/vm", { limit: "^bad" });
  const before = await state();
  const { uuid } = await vm("bad-first");
  const definitions: [string, string, RegExp, string?][] = [
    ["broken XML", bareXml("bad").replace("</os>", ""), /XML.*line/is],
    ["an unknown node", bareXml("bad"), /"hv99".*hv1, hv2/, "hv99"],
    ["too much memory", bareXml("bad", { memory: '<memory unit="TiB">9</memory>' }), /needs 9437184.*smaller/],
    ["too many vCPUs", bareXml("bad", { vcpus: 255 }), /CPUs and it needs 255.*smaller/],
    ["more vCPUs than its machine has", bareXml("bad", { vcpus: 4000 }), /libvirt would refuse.*limit 255/],
    ["a duplicate name", bareXml("bad-first"), /already exists.*another name/],
    [
      "a duplicate UUID",
      bareXml("bad").replace("<vcpu>", `<uuid>${uuid}</uuid><vcpu>`),
      /"bad-first" has the UUID.*Change/,
    ],
    [
      "a duplicate MAC",
      bareXml("bad", { devices: devices.replace("aa:bb", "AA:BB") }),
      /"bad-first" has the MAC.*Change/,
    ],
  ];
  for (const [what, xml, message, node] of definitions) {
    await test.step(what, async () => {
      const { status, body } = await api("POST", "/vm", { xml, ...node && { node } });
      assert.equal(status, 400);
      assert.match(String(body.message), message);
      await assertFails(["vm", "define", "-", ...node ? ["--target", node] : []], message, xml);
      assert.deepEqual(await state(), before);
    });
  }
  await test.step("changes to a VM", async () => {
    assert.equal((await api("POST", vmPath("bad-none", "/state"), { state: "start" })).status, 400);
    assert.equal((await api("GET", vmPath("bad-none"))).status, 404);
    await assertFails(["vm", "start", "bad-none"], /no VM "bad-none".*vm list/);
    await assertFails(["vm", "move", "bad-first", "--target", "hv99"], /"hv99".*hv1, hv2/);
    await assertFails(["vm", "meta", "bad-first", "--limit", "hv1,hv99"], /"hv99"/);
    await assertFails(["vm", "modify", "bad-first", "-", "--yes"], /XML/, "<domain");
    await assertFails(["vm", "memory", "set", "bad-first", "99999999", "--no-restart"], /needs 99999999.*less/);
    assert.deepEqual(await state(), before);
  });
  await test.step("a wrong config key", async () => {
    const config = parse(readFileSync(hostFile("hv1", "/etc/pvc/pvc.conf"), "utf8"));
    const input = stringify({ ...config, timer: { keepalive_intervall: 5 } });
    const run =
      'file=$(mktemp); cat > "$file"; PVC_CONFIG_FILE=$file timeout 20 pvc api serve; code=$?; rm "$file"; exit $code';
    const { code, stderr } = await tryExec("hv1", ["sh", "-c", run], { input });
    assert.match(stderr, /keepalive_intervall.*did you mean keepalive_interval/);
    assert.equal(code, 1);
  });
});
