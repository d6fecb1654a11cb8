/** What only the real libraries can show: hung calls, silent servers and leaks. It runs inside a lab host. */

import assert from "node:assert/strict";
import { sleep, systemClock } from "../../src/host/clock.ts";
import { loadConfig } from "../../src/host/config_file.ts";
import { libvirtHypervisor } from "../../src/host/hypervisor/libvirt.ts";
import { runProgram } from "../../src/host/program.ts";
import { zookeeperConnector } from "../../src/host/zookeeper/client.ts";
import type { Config } from "../../src/model/config/config.ts";
import { nodeHostname } from "../../src/model/config/node_identity.ts";
import { bareGuest } from "../contract/hypervisor_contract.ts";
import { relay } from "../contract/real/zookeeper.ts";
import { eventually } from "../contract/suite.ts";

const config = await loadConfig();

async function runningGuest(editXml = (xml: string) => xml) {
  const hypervisor = libvirtHypervisor(config);
  const { uuid, xml } = bareGuest(`native-${crypto.randomUUID().slice(0, 8)}`);
  await hypervisor.start(editXml(xml));
  return {
    hypervisor,
    uuid,
    async [Symbol.asyncDispose]() {
      await Promise.all([hypervisor.destroy(uuid), hypervisor.peer("hv2").destroy(uuid)]);
      await hypervisor.close();
    },
  };
}

async function session(settings: Config = config) {
  const connected = Promise.withResolvers<void>();
  const zk = zookeeperConnector(settings)(({ type }) => type === "connected" && connected.resolve());
  await connected.promise;
  return Object.assign(zk, { [Symbol.asyncDispose]: () => zk.close() });
}

const countIn = (directory: string): number => [...Deno.readDirSync(`/proc/self/${directory}`)].length;

const malloc = Deno.dlopen("libc.so.6", {
  mallinfo2: { parameters: [], result: { struct: Array.from({ length: 10 }, () => "usize" as const) } },
}).symbols;
/** What C has allocated and not freed. Unlike the resident size, it does not depend on the garbage collector. */
const mallocBytes = (): number => Number(new BigUint64Array(malloc.mallinfo2().buffer)[7]);

/** A leak grows in every round; caches and compiled code do not. */
async function assertNoLeak(callsInRound: number, call: () => Promise<unknown>): Promise<void> {
  const rounds: { files: number; bytes: number }[] = [];
  for (let round = 0; round < 5; round++) {
    const before = { files: countIn("fd"), bytes: mallocBytes() };
    for (let done = 0; done < callsInRound; done++) await call();
    rounds.push({ files: countIn("fd") - before.files, bytes: mallocBytes() - before.bytes });
  }
  const flat = rounds.some(({ files, bytes }) => files <= 0 && bytes < 32 * callsInRound);
  assert.ok(flat, `Every round grew: ${JSON.stringify(rounds)}`);
}

Deno.test("a hung libvirtd stalls neither the event loop nor calls to peers", async () => {
  await using guest = await runningGuest();
  const { hypervisor, uuid } = guest;
  const pid = Number(await runProgram("systemctl", ["show", "--value", "--property=MainPID", "libvirtd"]));
  assert.ok(pid > 1);
  Deno.kill(pid, "SIGSTOP");
  try {
    let failed = 0;
    const hung = Array.from(
      { length: 20 },
      () => assert.rejects(hypervisor.find(uuid), { kind: "unreachable" }).then(() => failed++),
    );
    assert.equal(await hypervisor.peer("hv2").find(uuid), null);
    await using zk = await session();
    await zk.sync();
    assert.equal(failed, 0, "The other work must be done while the calls still hang");
    await Promise.all(hung);
  } finally {
    Deno.kill(pid, "SIGCONT");
  }
  assert.equal((await hypervisor.find(uuid))?.state, "running");
});

Deno.test("libvirt calls free what they take", async () => {
  await using guest = await runningGuest();
  const { hypervisor, uuid } = guest;
  await assertNoLeak(100, async () => {
    await hypervisor.list();
    await hypervisor.liveXml(uuid);
    await hypervisor.stats();
    await hypervisor.find(uuid);
    await hypervisor.peer("hv2").find(uuid);
  });
});

Deno.test("a VM with a local disk is unmigratable, in libvirt's words", async () => {
  const file = await Deno.makeTempFile();
  await Deno.truncate(file, 1 << 20);
  const disk = `<disk type="file"><driver type="raw"/><source file="${file}"/><target dev="vda"/></disk>`;
  await using guest = await runningGuest((xml) => xml.replace("</domain>", `<devices>${disk}</devices></domain>`));
  await Deno.remove(file);
  await assert.rejects(guest.hypervisor.migrate(guest.uuid, "hv2", { maxDowntimeMs: 300 }), {
    kind: "unmigratable",
    message: /shared storage|storage file/,
  });
});

Deno.test("a migration is busy on both sides, has its downtime limit, and can be given up", async () => {
  await using guest = await runningGuest();
  const { hypervisor, uuid } = guest;
  const virsh = (...args: string[]) => runProgram("virsh", args);
  // At 1 MiB/s the firmware alone keeps the migration going for long enough.
  await virsh("migrate-setspeed", uuid, "1");
  const aborted = assert.rejects(hypervisor.migrate(uuid, "hv2", { maxDowntimeMs: 7 }), { kind: "refused" });
  await eventually(systemClock, "it arrives", async () => await hypervisor.peer("hv2").find(uuid) !== null);
  assert.equal((await hypervisor.peer("hv2").find(uuid))?.busy, true);
  // Asked as a peer, the answer is libvirt's alone.
  assert.equal((await hypervisor.peer("hv1").find(uuid))?.busy, true);
  assert.equal((await virsh("migrate-getmaxdowntime", uuid)).trim(), "7");
  await hypervisor.abortMigration(uuid);
  await aborted;
  assert.partialDeepStrictEqual(await hypervisor.find(uuid), { state: "running", busy: false });
});

Deno.test("a domain that is only defined in libvirt counts as absent", async () => {
  await using guest = await runningGuest();
  const { uuid, xml } = bareGuest("native-defined");
  await runProgram("virsh", ["define", "/dev/stdin"], { input: xml });
  try {
    assert.equal(await guest.hypervisor.find(uuid), null);
    assert.equal(await guest.hypervisor.liveXml(uuid), null);
    assert.ok(!(await guest.hypervisor.list()).some((domain) => domain.uuid === uuid));
    await guest.hypervisor.destroy(uuid);
  } finally {
    await runProgram("virsh", ["undefine", uuid]);
  }
});

Deno.test("ZooKeeper calls and sessions free what they take", async () => {
  const path = `/native-${crypto.randomUUID()}`;
  await using zk = await session();
  await zk.multi([{ op: "create", path, data: "x".repeat(3000), ephemeral: true }]);
  await assertNoLeak(400, () => Promise.all([zk.get(path, true), zk.children("/", false)]));
  const [files, threads] = [countIn("fd"), countIn("task")];
  for (let count = 0; count < 20; count++) await (await session()).close();
  assert.ok(countIn("fd") <= files && countIn("task") < threads + 10);
});

Deno.test("records are closed to a session without the password", async () => {
  const path = `/native-${crypto.randomUUID()}`;
  await using zk = await session();
  await zk.multi([{ op: "create", path, data: "secret", ephemeral: true }]);
  const other = structuredClone(config);
  other.database.zookeeper.password = "mistyped";
  await using stranger = await session(other);
  await stranger.sync();
  await assert.rejects(stranger.get(path, false), { code: "no-auth", message: /pvc\.conf/ });
});

Deno.test("the largest change that is accepted fits, and a larger one leaves the connection up", async () => {
  const path = `/native-${crypto.randomUUID()}`;
  await using zk = await session();
  const create = (bytes: number) => zk.multi([{ op: "create", path, data: "x".repeat(bytes), ephemeral: true }]);
  await assert.rejects(create(1 << 20), { code: "other", message: /too large/ });
  await create(999_800);
  assert.equal((await zk.get(path, false))?.data.length, 999_800);
});

Deno.test("a silent ZooKeeper server is left for the next before the library would give up", async () => {
  const settings = structuredClone(config);
  // The library alone would wait for two thirds of this.
  settings.database.zookeeper.session_timeout = 120;
  const { port } = settings.database.zookeeper;
  using silent = Deno.listen({ hostname: "127.0.0.1", port });
  settings.cluster.coordinator_nodes = ["127.0.0.1", nodeHostname(config, "cluster", "hv2")];
  let tried = false;
  const accepted = silent.accept().finally(() => tried = true);
  // The order is random, so go on until the silent one has come first.
  for (let attempt = 0; attempt < 40 && !tried; attempt++) {
    let connected = false;
    const zk = zookeeperConnector(settings)(({ type }) => connected ||= type === "connected");
    await eventually(systemClock, "it connects", () => connected).finally(() => zk.close());
  }
  assert.ok(tried);
  (await accepted).close();
});

Deno.test("a session that began while ZooKeeper refused connections still presents its password", async () => {
  await using cleanUp = new AsyncDisposableStack();
  const { server, port } = await relay(config, cleanUp);
  await new Promise((closed) => server.close(closed));
  const settings = structuredClone(config);
  settings.cluster.coordinator_nodes = ["127.0.0.1"];
  settings.database.zookeeper.port = port;
  // It takes a refusal at one moment of a session's start, which only some of them meet.
  let connected = 0;
  const sessions = Array.from({ length: 30 }, () => {
    const zk = zookeeperConnector(settings)(({ type }) => type === "connected" && connected++);
    cleanUp.defer(() => zk.close());
    return zk;
  });
  await assert.rejects(sessions[0].get("/pvc", false), { code: "connection-lost" });
  await sleep(systemClock, 200);
  server.listen(port, "127.0.0.1");
  await eventually(systemClock, "all connect", () => connected === sessions.length);
  for (const zk of sessions) assert.ok(await zk.get("/pvc", false));
});
