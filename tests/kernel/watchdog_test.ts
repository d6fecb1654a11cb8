/** `suicide_intervals`, with the real node daemon, a real ZooKeeper and the kernel's softdog. */

import assert from "node:assert/strict";
import { readFileSync, writeFileSync } from "node:fs";
import { sleep, systemClock } from "../../src/host/clock.ts";
import type { ConfigInput } from "../../src/model/config/config.ts";
import { ensureRoot } from "../../src/lab/root.ts";
import { waitUntil } from "../rig/time.ts";
import { bootMachine, FORWARDED_ADDRESS, type KernelMachine } from "./rig/machine.ts";

const KEEPALIVE_SECONDS = 2;
const SUICIDE_INTERVALS = 6;
const PAST_THE_TIMEOUT_MS = (KEEPALIVE_SECONDS * SUICIDE_INTERVALS + 3) * 1000;
const PATIENT = { timeoutMs: 180_000, everyMs: 500 };

const IN_ROOT = 'root=$1; shift; mount -t proc proc "$root/proc" && mount -t tmpfs tmp "$root/tmp" && ' +
  'printf "%s\\n" dataDir=/tmp clientPortAddress=127.0.0.1 "clientPort=$1" admin.enableServer=false > "$root/tmp/zoo.cfg" && ' +
  'shift && exec chroot "$root" "$@"';

/** It runs on this machine's loopback, since Java would take minutes under emulation. */
async function startZooKeeper(port: number): Promise<Deno.ChildProcess> {
  const args = [
    ...[
      "--pdeathsig",
      "KILL",
      "unshare",
      "--mount",
      "sh",
      "-c",
      IN_ROOT,
      "sh",
      await ensureRoot(console.log),
      `${port}`,
    ],
    ...["/usr/bin/java", "-Xmx128m", "-XX:TieredStopAtLevel=1", "-cp", "/usr/share/java/zookeeper.jar"],
    ...["org.apache.zookeeper.server.ZooKeeperServerMain", "/tmp/zoo.cfg"],
  ];
  return new Deno.Command("setpriv", { args, stdin: "null", stdout: "null", stderr: "null" }).spawn();
}

function freePort(): number {
  using listener = Deno.listen({ hostname: "127.0.0.1", port: 0 });
  return listener.addr.port;
}

function configOf(port: number, suicideIntervals: number): ConfigInput {
  const ipv4 = { netmask: 24, network_address: "10.0.2.0", floating_address: "10.0.2.250" };
  const network = { domain: "rig", device: "eth0", ipv4, node_ip_selection: "10.0.2.15" };
  return {
    subsystem: { enable_hypervisor: false },
    cluster: {
      name: "rig",
      coordinator_nodes: ["hv1"],
      networks: { upstream: network, cluster: network, storage: network },
    },
    database: { zookeeper: { port, session_timeout: 30 } },
    timer: { keepalive_interval: KEEPALIVE_SECONDS },
    fencing: { intervals: { suicide_intervals: suicideIntervals } },
    ceph: { secret_uuid: crypto.randomUUID() },
  };
}

/** Resolves, once the daemon has joined its cluster, to a function that signals it and waits for its end. */
async function startDaemon(machine: KernelMachine, config: ConfigInput): Promise<(signal: string) => Promise<void>> {
  writeFileSync(`${machine.exchange}/pvc.conf`, JSON.stringify(config));
  writeFileSync(`${machine.exchange}/log`, "");
  const log = (): string => readFileSync(`${machine.exchange}/log`, "utf8");
  const script = "echo $$ > /run/daemon.pid; PVC_CONFIG_FILE=/exchange/pvc.conf exec pvc node run 2>> /exchange/log";
  const ended = machine.tryRun(["sh", "-c", script]).catch(() => {});
  await waitUntil("the daemon to join", () => assert.match(log(), /Joined the cluster/) ?? true, PATIENT);
  return async (signal) => {
    await machine.run(["sh", "-c", `kill -${signal} $(cat /run/daemon.pid)`]);
    await ended;
  };
}

Deno.test("the watchdog resets a host that has lost ZooKeeper, and no other", async ({ step }) => {
  const port = freePort();
  await using zookeeper = await startZooKeeper(port);
  const tools = { pvc: new URL("../../dist/pvc", import.meta.url) };
  await using machine = await bootMachine({ tools, forwardedPorts: [port], memoryMiB: 1024 });
  await machine.run(["sh", "-c", `modprobe softdog && echo ${FORWARDED_ADDRESS} hv1 hv1.rig > /etc/hosts`]);
  const read = async (name: string) => (await machine.run(["cat", `/sys/class/watchdog/watchdog0/${name}`])).trim();
  const untilArmed = () => waitUntil("the watchdog to be armed", async () => await read("state") === "active", PATIENT);

  await step("a crash leaves it counting, and a daemon that is told not to use it stops it", async () => {
    const signalFirst = await startDaemon(machine, configOf(port, 300));
    await untilArmed();
    await signalFirst("KILL");
    assert.deepEqual([await read("state"), await read("timeout")], ["active", "600"]);
    const signalSecond = await startDaemon(machine, configOf(port, 0));
    assert.equal(await read("state"), "inactive");
    await signalSecond("KILL");
  });

  await step("keepalives keep the host up, and so does a clean stop", async () => {
    const signal = await startDaemon(machine, configOf(port, SUICIDE_INTERVALS));
    await untilArmed();
    await sleep(systemClock, PAST_THE_TIMEOUT_MS);
    assert.deepEqual([await read("state"), await read("timeout")], [
      "active",
      `${KEEPALIVE_SECONDS * SUICIDE_INTERVALS}`,
    ]);
    await signal("TERM");
    assert.equal(await read("state"), "inactive");
    await sleep(systemClock, PAST_THE_TIMEOUT_MS);
    assert.equal(await read("state"), "inactive");
  });

  await step("without ZooKeeper the kernel resets the host", async () => {
    await startDaemon(machine, configOf(port, SUICIDE_INTERVALS));
    await untilArmed();
    zookeeper.kill("SIGKILL");
    await waitUntil("the host to reset", () => !machine.isUp());
    assert.match(machine.console(), /softdog: Initiating system reboot/);
  });
});
