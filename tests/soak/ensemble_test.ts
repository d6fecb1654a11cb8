/** Real ZooKeeper servers on loopback addresses, through every size that an ensemble can have. */

import assert from "node:assert/strict";
import { mkdirSync, readFileSync, writeFileSync } from "node:fs";
import { reshapeEnsemble } from "../../src/deploy/services/ensemble.ts";
import { STALE_DIRECTORY } from "../../src/deploy/ssh/host_files.ts";
import { type Deployment, type Host, membersOf } from "../../src/deploy/plan/member.ts";
import { run } from "../../src/deploy/ssh/remote.ts";
import { withJoined, withRemoved } from "../../src/deploy/plan/roster.ts";
import { serverMode, untilServing, ZOOKEEPER, zookeeperFiles } from "../../src/deploy/services/zookeeper.ts";
import { runProgram, tryProgram } from "../../src/host/program.ts";
import { ensureRoot } from "../../src/lab/root.ts";
import { sampleInput, sampleRecord, sampleSetup } from "../unit/deploy/sample_cluster.ts";

// Runs a program of the lab's root, with the directory $HERE as its /tmp.
const IN_ROOT = `#!/bin/sh
exec unshare --mount sh -c 'mount --bind "$HERE" "$ROOT/tmp" && mount -t proc proc "$ROOT/proc" && exec chroot "$ROOT" "$@"' sh "$@"`;

// As much of systemctl as one unit needs.
const SYSTEMCTL = `#!/bin/bash
runs() { [ -s "$HERE/pid" ] && grep -qs QuorumPeerMain "/proc/$(cat "$HERE/pid")/cmdline"; }
stop() { if runs; then kill "$(cat "$HERE/pid")"; fi; while runs; do sleep 0.05; done; }
start() {
  in-root java -Xmx64m -XX:TieredStopAtLevel=1 -cp /usr/share/java/slf4j-simple.jar:/usr/share/java/zookeeper.jar \\
    org.apache.zookeeper.server.quorum.QuorumPeerMain /tmp/zoo.cfg >>"$HERE/log" 2>&1 &
  echo $! >"$HERE/pid"
  sleep 0.1
}
case $1 in is-active) runs ;; stop) stop ;; start | restart) stop; start ;; esac`;

const WRITE_AND_LIST = `
import sys, kazoo.client
client = kazoo.client.KazooClient(sys.argv[1]); client.start(60)
client.retry(client.ensure_path, "/marks/" + sys.argv[2])
print(len(client.retry(client.get_children, "/marks"))); client.stop()`;

Deno.test("an ensemble grows from one server to five and shrinks back, also past a dead one, and loses no write", async () => {
  const [root, directory] = [await ensureRoot(console.log), await Deno.makeTempDir()];
  writeFileSync(`${directory}/in-root`, IN_ROOT, { mode: 0o755 });
  writeFileSync(`${directory}/systemctl`, SYSTEMCTL, { mode: 0o755 });
  const input = sampleInput(5);
  input.networks.cluster = { network: "127.77.0.0/24", floating_address: "127.77.0.250", device: "eno2" };
  input.overrides = { zookeeper: { dataDir: "/tmp" } };
  const setup = sampleSetup(input);
  const envOf = (name: string) => ({
    ROOT: root,
    HERE: `${directory}/${name}`,
    PATH: `${directory}:${Deno.env.get("PATH")}`,
  });
  const hosts = membersOf(setup.file).map((member): Host => {
    const env = envOf(member.name);
    mkdirSync(`${env.HERE}/stale`, { recursive: true });
    const attempt = (command: readonly string[]) =>
      tryProgram("env", command.map((word) => word === STALE_DIRECTORY ? `${env.HERE}/stale` : word), { env });
    return { ...member, remote: { name: member.name, attempt }, record: { ...sampleRecord(setup), joined: false } };
  });
  const stop = (host: Host) => run(host.remote, ["systemctl", "stop"]);
  await using stack = new AsyncDisposableStack();
  stack.defer(() => Deno.remove(directory, { recursive: true }));
  stack.defer(async () => void await Promise.all(hosts.map(stop)));

  let secrets = { ...setup.secrets, coordinators: [] as string[] };
  let members: Host[] = [];
  let marks = 0;
  async function apply(leaver?: Host): Promise<void> {
    const deployment: Deployment = { ...setup, secrets, members, first: members[0]!, report: console.log };
    for (const host of members) {
      const [config, id] = zookeeperFiles(deployment, host);
      const { HERE } = envOf(host.name);
      writeFileSync(`${HERE}/zoo.cfg`, config!.content);
      writeFileSync(`${HERE}/myid`, id!.content);
      writeFileSync(`${HERE}/stale/${ZOOKEEPER}`, "");
    }
    await reshapeEnsemble(deployment, leaver);
    if (leaver) await stop(leaver);
    await untilServing(deployment, members);
    for (const host of members) {
      host.record.joined = true;
      const python = ["python3", "-c", WRITE_AND_LIST, host.addresses.cluster, String(++marks)];
      const count = await runProgram(`${directory}/in-root`, python, { env: envOf(host.name), timeoutMs: 120_000 });
      assert.equal(Number(count), marks, readFileSync(`${envOf(host.name).HERE}/zoo.cfg`, "utf8"));
    }
  }

  for (const host of hosts) {
    console.log(`+ ${host.name}`);
    [secrets, members] = [withJoined(secrets, [host.name], [host.name]), [...members, host]];
    await apply();
  }
  for (const how of ["leader", "follower", "dead", "leader"]) {
    const modes = await Promise.all(members.map((host) => serverMode(setup, host)));
    const leaver = members[modes.indexOf(how === "follower" ? "follower" : "leader")]!;
    console.log(`- ${leaver.name} (${how})`);
    if (how === "dead") await stop(leaver);
    [secrets, members] = [withRemoved(secrets, [leaver.name]), members.filter((host) => host !== leaver)];
    await apply(how === "dead" ? undefined : leaver);
  }
  assert.equal(await serverMode(setup, members[0]!), "standalone");
});
