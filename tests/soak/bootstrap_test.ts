import assert from "node:assert/strict";
import { parse, stringify } from "yaml";
import { type ProgramResult, tryProgram } from "../../src/host/program.ts";
import { labPath } from "../../src/lab/layout.ts";
import { onSwitch } from "../../src/lab/wires.ts";
import type { ClusterFileInput } from "../../src/model/config/cluster_file.ts";
import { parseConfig } from "../../src/model/config/config.ts";
import {
  apiOk,
  assertUnbroken,
  clusterTest,
  exec,
  hostFile,
  hostNames,
  LAB_NAME,
  makeGuest,
  nodes,
  tryExec,
  waitForCount,
} from "../rig/mod.ts";

const LAB = { name: LAB_NAME };

/** Runs bootstrap as the lab did, on its cluster file after `edit`. */
async function bootstrap(edit: (file: ClusterFileInput) => unknown = () => {}): Promise<ProgramResult> {
  const file = parse(await Deno.readTextFile(labPath(LAB, "cluster.yaml")), { schema: "yaml-1.1" });
  edit(file);
  const command = [labPath(LAB, "pvc"), "cluster", "bootstrap", "-", "--access-dir", labPath(LAB, "access")];
  const [program, ...args] = onSwitch(command);
  return await tryProgram(program, args, { input: stringify(file, { schema: "yaml-1.1" }), timeoutMs: 600_000 });
}

async function bootstrapOk(): Promise<string> {
  const { code, stdout, stderr } = await bootstrap();
  assert.equal(code, 0, stdout + stderr);
  return stdout;
}

const FINGERPRINT = `
find /etc/pvc /etc/ceph /etc/pki /etc/hosts /etc/libvirt/*.conf /etc/zookeeper /etc/systemd/system /usr/bin/pvc \
  /etc/patroni /etc/powerdns /var/lib/pvc/bootstrap ! -type d -printf '%p %T@ %i\\n' | sort
for unit in patroni pdns pvc-network pvcnoded pvcapid pvcworkerd zookeeper libvirtd 'ceph-mon@*' 'ceph-mgr@*' 'ceph-osd@*'; do
  echo "started $unit $(systemctl show -P InvocationID "$unit")"
done`;

/** A line for each managed file and each service, which changes when that is rewritten or restarted. */
async function fingerprint(): Promise<Set<string>> {
  const hosts = hostNames().map(async (host) =>
    (await exec(host, ["sh", "-c", FINGERPRINT])).split("\n").map((line) => `${host} ${line}`)
  );
  return new Set((await Promise.all(hosts)).flat());
}

async function changesSince(before: Set<string>): Promise<string[]> {
  return [...(await fingerprint()).difference(before)].map((line) => line.replace(/( [\da-f.]+)+$/, ""));
}

async function assertRefused(edit: (file: ClusterFileInput) => unknown, reason: RegExp): Promise<void> {
  const before = await fingerprint();
  const { code, stdout, stderr } = await bootstrap((file) => {
    // A run that went on would write this to every host.
    file.overrides!.pvc!.migration = { parallel: 7 };
    edit(file);
  });
  assert.equal(code, 1);
  assert.match(stdout + stderr, reason);
  assert.deepEqual(await changesSince(before), []);
}

clusterTest("a second bootstrap changes nothing, disturbs no VM, and leaves a flushed node flushed", async () => {
  await using guest = await makeGuest("boot-rerun", { node: "hv1" });
  await apiOk("POST", "/node/hv3/domain-state", { state: "flush", wait: true });
  const before = await fingerprint();
  const output = await bootstrapOk();
  assert.deepEqual(await changesSince(before), []);
  assert.equal((await nodes()).find(({ name }) => name === "hv3")?.domain_state, "flushed");
  assert.ok(!output.includes((await Deno.readTextFile(labPath(LAB, "access", "api-token"))).trim()));
  await waitForCount(guest.name);
  assertUnbroken(guest.name);
});

clusterTest("files edited on a host are put back, and only their readers restart, under a running VM", async () => {
  await using guest = await makeGuest("boot-drift", { node: "hv2" });
  const edited = ["/etc/ceph/ceph.conf", "/etc/libvirt/qemu.conf"];
  for (const path of edited) await Deno.writeTextFile(hostFile("hv2", path), "# by hand\n", { append: true });
  const before = await fingerprint();
  await bootstrapOk();
  const restarted = ["libvirtd", "ceph-mon@*", "ceph-mgr@*", "ceph-osd@*"].map((unit) => `started ${unit}`);
  assert.deepEqual(await changesSince(before), [...edited, ...restarted].map((change) => `hv2 ${change}`));
  await waitForCount(guest.name);
  assertUnbroken(guest.name);
});

Deno.test("a disk with someone's data is refused, with nothing changed", async () => {
  const file = "/var/lib/boot-foreign.img";
  await using stack = new AsyncDisposableStack();
  await Deno.writeTextFile(hostFile("hv3", file), "the only copy");
  stack.defer(() => Deno.remove(hostFile("hv3", file)));
  await assertRefused(({ nodes }) => nodes[2]!.disks!.push({ file, size_gib: 2 }), /hv3: .*foreign\.img exists/);
  assert.equal(await Deno.readTextFile(hostFile("hv3", file)), "the only copy");
});

Deno.test("a cluster that bootstrap did not make, or made under another name, is refused", async () => {
  await assertRefused((file) => file.name = "west", /hv1: it belongs to the cluster "lab-/);
  const records = "/var/lib/pvc/bootstrap";
  await using stack = new AsyncDisposableStack();
  await exec("hv3", ["sh", "-c", `mv ${records} ${records}.aside && mkdir ${records}`]);
  stack.defer(async () => void await exec("hv3", ["mv", "-T", `${records}.aside`, records]));
  await assertRefused(() => {}, /hv3: it holds a cluster that bootstrap did not make/);
});

Deno.test("a wrong host, device or login is refused, with nothing changed", async () => {
  await assertRefused(({ nodes }) => nodes[2]!.ssh = nodes[1]!.ssh, /hv3: the host calls itself hv2/);
  await assertRefused(({ nodes }) => nodes[1]!.devices = { storage: "eth9" }, /hv2: there is no storage device eth9/);
  await assertRefused(({ nodes }) => nodes[1]!.devices = { upstream: "mgmt0" }, /hv2: mgmt0 would lose its address/);
  await assertRefused((file) => file.ssh!.port = 2222, /hv1: cannot log in .*Connection refused/);
});

Deno.test("ZooKeeper shows the cluster's records only to a client with the password", async () => {
  const config = parseConfig(await Deno.readTextFile(hostFile("hv1", "/etc/pvc/pvc.conf")), "pvc.conf");
  const { username, password } = config.database.zookeeper;
  const list = async (login: string): Promise<string> => {
    const client = [
      "java",
      "-cp",
      "/usr/share/java/zookeeper.jar",
      "org.apache.zookeeper.ZooKeeperMain",
      "-server",
      "hv2:2181",
    ];
    const { stdout, stderr } = await tryExec("hv1", client, { input: `${login}ls /pvc\nquit\n` });
    return stdout + stderr;
  };
  assert.match(await list(`addauth digest ${username}:${password}\n`), /^\[.*nodes.*\]$/m);
  assert.match(await list(""), /Insufficient permission : \/pvc/);
  assert.match(await list(`addauth digest ${username}:wrong\n`), /Insufficient permission : \/pvc/);
});

clusterTest("a service that runs but does not work is repaired, not waited for", async () => {
  const path = hostFile("hv2", "/etc/zookeeper/conf_example/zoo.cfg");
  await Deno.writeTextFile(path, (await Deno.readTextFile(path)).replace("clientPort=2181", "clientPort=2182"));
  await exec("hv2", ["systemctl", "restart", "zookeeper"]);
  assert.match(await bootstrapOk(), /hv2: restarting zookeeper/);
  assert.match(await Deno.readTextFile(path), /clientPort=2181/);
});
