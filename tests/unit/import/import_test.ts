/** `cluster import` of PVC's sample backup, on a twin cluster and a mock of PVC's API. */

import assert from "node:assert/strict";
import { Buffer } from "node:buffer";
import { LEASES, VF_SETTINGS, VMS } from "../../../src/store/collections.ts";
import { sampleBackup, sampleList, startPvcApiMock } from "../../rig/pvc_api_mock.ts";
import { type CliRig, cliTest } from "../cli/cli_rig.ts";
import { type ApiRig, domainXml, until } from "../roles/api/api_rig.ts";

const QUICK = { configure: (config) => void (config.timer.keepalive_interval = 0.3) };
const WEB = "/domains/b2221a58-008a-45a6-8464-7159c324c985";
const DB = "/domains/cd447e35-b8b6-48fe-842e-3d437204e52d";

const edited = (changes: Record<string, string>): string => JSON.stringify({ ...sampleBackup(), ...changes });

/** All that an import could write. */
async function holdings(rig: ApiRig): Promise<unknown> {
  return { ...JSON.parse(await rig.ok("GET", "/backup")), "/made/at": "" };
}

/** By `KIND NAME`, the outcome and the notes. */
async function report(
  { pvc }: CliRig,
  input: string,
  options = "--dry-run",
  env = {},
): Promise<Record<string, string>> {
  const { items } = JSON.parse(await pvc(`cluster import - -f json ${options}`, { input, env }));
  return Object.fromEntries(items.map(({ kind, name, outcome, notes }) => [`${kind} ${name}`, `${outcome} ${notes}`]));
}

function startByHand({ twins }: ApiRig, node: string, xml: string): Promise<void> {
  return twins.hypervisors.connect(twins.node(node).host.spawn("virsh")).start(xml);
}

cliTest("the sample comes over with its catalogue, as its dry run said, and only once", async (cli) => {
  const { rig, pvc, directory } = cli;
  await using old = startPvcApiMock();
  const file = `${directory}/saved.json`;
  await pvc(`cluster import --from ${old.url} --save ${file}`, { env: { ...old.env, PVC_URL: undefined } });
  assert.equal((await Deno.stat(file)).mode! & 0o777, 0o600);
  assert.deepEqual(new Set(old.requests.map(({ method, key }) => `${method} ${key}`)), new Set([`GET ${old.key}`]));
  const [saved, empty] = [await Deno.readTextFile(file), await holdings(rig)];
  const { zooKeeper } = rig.twins;
  zooKeeper.commit([{ op: "create", path: "/domains", data: "PVC's" }], 0, null);
  const foreign = () => JSON.stringify([...zooKeeper.tree.nodes].filter(([path]) => !path.startsWith("/pvc")));
  const foreignBefore = foreign();

  const foreseen = await report(cli, saved);
  assert.deepEqual(await holdings(rig), empty);
  assert.deepEqual(await report(cli, saved, "-y"), foreseen);
  assert.match(foreseen["fault VM_FAILED_MAIL1"], /^left/);
  assert.match(foreseen["VM web1"], /^imported .*stopped on hv1.*Ceph has no vms\/web1_sda/);
  assert.equal(foreign(), foreignBefore);

  const vms = await rig.ok("GET", "/vm");
  assert.deepEqual(vms.map(({ name, state, node }) => `${name} ${state} ${node}`), [
    "db1 stop hv2",
    "mail1 disable hv3",
    "web1 stop hv1",
  ]);
  const [db, , web] = vms;
  assert.deepEqual([db.node_limit, db.node_selector, db.migration_method, db.node_autostart], [
    ["hv1", "hv2"],
    "mem",
    "live",
    false,
  ]);
  assert.deepEqual([web.profile, web.tags[0].name, web.snapshots[0].rbd_snapshots], ["small", "prod", [
    "vms/web1_sda@nightly",
  ]]);
  assert.equal(rig.cluster.store.get(VMS, web.uuid)?.xml, sampleBackup()[`${WEB}/xml`]);
  assert.deepEqual(rig.twins.hypervisors.qemus(), []);
  const [office, uplink] = await rig.ok("GET", "/network");
  assert.deepEqual([office.domain, office.ip4.dhcp_end, office.ip6.gateway, uplink.type], [
    "office.example",
    "198.51.100.199",
    "2001:db8:100::1",
    "bridged",
  ]);
  assert.equal((await rig.ok("GET", "/network/100/acl"))[0].rule, "tcp dport 22 accept");
  assert.equal((await rig.ok("GET", "/network/100/lease", { static: "true" }))[0].ip4_address, "198.51.100.10");
  for (const kind of ["template", "profile", "ova"]) {
    assert.deepEqual(await rig.ok("GET", `/provisioner/${kind}`), sampleList(kind));
  }
  assert.equal((await rig.ok("GET", "/provisioner/userdata/basic"))[0].userdata, sampleList("userdata")[0].userdata);

  await rig.ok("POST", "/vm/web1/meta", { selector: "load" });
  const imported = await holdings(rig);
  const again = Object.values(await report(cli, saved, "-y"));
  assert.deepEqual([again.filter((line) => !/^(present|left)/.test(line)), await holdings(rig)], [[], imported]);
}, QUICK);

cliTest("a running VM is adopted where it runs, whatever the backup says, and keeps its lease", async (cli) => {
  const { rig } = cli;
  await rig.ok("POST", "/network/7", {
    description: "own",
    nettype: "managed",
    ip4_network: "10.7.0.0/24",
    dhcp4: "true",
  });
  const serving = () => rig.twins.names.map((name) => rig.twins.node(name).guestNetworking).find((one) => one.serving);
  await until("DHCP is served", () => serving() !== undefined);
  await startByHand(rig, "hv3", sampleBackup()[`${WEB}/xml`]);
  const [qemu] = rig.twins.hypervisors.qemus();
  const lease = "/networks/100/dhcp4_leases/52:54:00:10:00:00";
  const changes = {
    [`${WEB}/state`]: "disable",
    [`${lease}/expiry`]: "4102444800",
    "/nodes/hv1/sriov/vf/ens1f1v0/config/vlan_id": "30",
  };
  assert.match((await report(cli, edited(changes), "-y"))["VM web1"], /^adopted It runs on hv3/);
  // The wait ends only once the owner has acted on the new record.
  await rig.ok("POST", "/vm/web1/state", { state: "start", wait: "true" });
  assert.ok(rig.twins.hypervisors.qemus().length === 1 && !qemu.isGone && qemu.state === "running");
  await until("the DHCP server has the lease", () => serving()?.leases[0]?.address === "198.51.100.101");
  assert.equal(rig.cluster.store.list(LEASES)[0]?.hostname, "web1");
  assert.deepEqual(rig.cluster.store.get(VF_SETTINGS, "hv1/ens1f1v0")?.settings, { vlanId: 30 });
  await rig.ok("POST", "/vm/web1/node", { action: "move", node: "hv1", wait: "true" });
}, QUICK);

cliTest("one thing that is refused stops the whole import, unless the admin asks for the rest", async (cli) => {
  const { rig, run } = cli;
  await using old = startPvcApiMock();
  old.replies.delete("/provisioner/ova");
  old.replies.set("/provisioner/script", [{ id: 1, name: "plain", script: "\0" }]);
  const input = edited({ "/networks/100/firewall_rules/in/allow-ssh/rule": "nonsense drop" });
  const before = await holdings(rig);
  const { code, error } = await run(`cluster import - -y --from ${old.url}`, { input, env: old.env });
  assert.match(error, /Nothing was changed.\nnetwork 100: Cannot use the rule "nonsense drop".*--partial/s);
  assert.deepEqual([code, await holdings(rig)], [1, before]);
  const lines = await report(cli, input, `-y --partial --from ${old.url}`, old.env);
  const refused = Object.keys(lines).filter((name) => lines[name].startsWith("refused"));
  assert.deepEqual(refused, ["network 100", "VM db1", "VM web1", "script plain", "profile small"]);
  assert.deepEqual(rig.cluster.store.list(VMS).map(({ name }) => name), ["mail1"]);
}, QUICK);

cliTest("a VM that could run twice, or out of sight, is refused", async (cli) => {
  const { rig } = cli;
  await rig.ok("POST", "/vm", { xml: domainXml("mail1") });
  for (const node of ["hv1", "hv2"]) await startByHand(rig, node, sampleBackup()[`${WEB}/xml`]);
  const lines = await report(cli, edited({ [`${DB}/node`]: "hv9" }));
  assert.match(lines["VM web1"], /^refused It runs on both hv. and hv./);
  assert.match(lines["VM db1"], /^refused It ran on hv9, which is no node/);
  assert.match(lines["VM mail1"], /^refused The VM "mail1" has the name "mail1" too/);
  await rig.twins.node("hv3").roles.node!.stop();
  assert.match((await report(cli, edited({})))["VM db1"], /^refused It may be running on hv3/);
}, QUICK);

cliTest("a stopped VM whose volumes were copied here gets this cluster's secret", async (cli) => {
  await report(cli, edited({}), "-y");
  const { secret_uuid } = cli.rig.cluster.config.ceph;
  assert.deepEqual(
    cli.rig.cluster.store.list(VMS).filter(({ xml }) => xml.includes(secret_uuid)).map(({ name }) => name),
    ["db1"],
  );
}, { ...QUICK, volumes: ["vms/db1_sda"] });

cliTest("a wrong file, key or command line says what to do, and a file saved on Windows is read", async (cli) => {
  const { rig, run, pvc } = cli;
  await using old = startPvcApiMock();
  const before = await holdings(rig);
  for (
    const [args, input, message] of [
      ["- -y", edited({}).slice(0, -9), /cut short/],
      ["- -y", "[]", /no \/schema\/version/],
      ["- -y", edited({ "/schema/version": "16" }), /schema 16.*Upgrade pvc/],
      ["- -y", await rig.ok("GET", "/backup"), /pvc cluster restore/],
      ["- -y", edited({ "/provisioner": "[" }), /Fetch it again/],
      ["-", edited({}), /give --yes/],
      ["-y", "", /nothing to import/],
      ["--from nowhere", "", /needs a URL/],
      [`--from ${old.url} -y`, "", /Set PVC_FROM_API_KEY/],
    ]
  ) {
    const { code, error } = await run(`cluster import ${args}`, { input });
    assert.deepEqual([code, message.test(error)], [1, true], error);
  }
  assert.deepEqual(old.requests.map(({ key }) => key), [null]);
  assert.equal((await rig.call("POST", "/cluster/import", { cluster_data: edited({}) })).status, 400);
  const input = Buffer.from(`\ufeff${JSON.stringify(sampleBackup(), null, 2).replaceAll("\n", "\r\n")}`, "utf16le");
  assert.match(await pvc("cluster import - --dry-run", { input }), /^VM +web1 +imported.*5 imported, 0 adopted/ms);
  assert.deepEqual(await holdings(rig), before);
}, QUICK);
