/**
 * The real Ceph, with QEMU's own RBD driver as the writer. The writer has a spare address on the storage network, in a
 * network namespace of its own, so that blocklisting it leaves this host alone.
 */

import { spawn } from "node:child_process";
import { once } from "node:events";
import type { Ceph } from "../../../src/host/ceph/ceph.ts";
import { radosCeph } from "../../../src/host/ceph/rados_ceph.ts";
import { systemClock } from "../../../src/host/clock.ts";
import { runProgram } from "../../../src/host/program.ts";
import type { Config } from "../../../src/model/config/config.ts";
import { systemSubnet } from "../../../src/model/config/node_identity.ts";
import { type CephSubject, POOL, PREFIX, volumeNames, WRITER_BYTE } from "../ceph/subject.ts";
import { eventually } from "../suite.ts";

const SPARE_HOST_NUMBER = 240;
const NAMESPACE = "contract";

const ip = (words: string): Promise<unknown> => runProgram("ip", words.split(" "));

async function plugIn(address: string, prefixLength: number, cleanUp: AsyncDisposableStack): Promise<void> {
  await ip(`netns add ${NAMESPACE}`);
  cleanUp.defer(async () => void await ip(`netns delete ${NAMESPACE}`));
  // A fixed MAC address, or the other hosts would go on sending to the last rule's.
  await ip(`link add contract0 type veth peer name eth0 address 02:00:00:00:00:f0 netns ${NAMESPACE}`);
  cleanUp.defer(async () => void await ip("link delete contract0"));
  await ip("link set contract0 master brstorage up");
  await inNamespace(`ip address add ${address}/${prefixLength} dev eth0`);
  await inNamespace("ip link set eth0 up");
}

function inNamespace(words: string): Promise<unknown> {
  return runProgram("nsenter", [`--net=/run/netns/${NAMESPACE}`, ...words.split(" ")]);
}

async function blocklist(): Promise<string[]> {
  return Object.keys(JSON.parse(await runProgram("ceph", ["osd", "dump", "--format=json"])).blocklist);
}

async function removeWhatRulesMake(ceph: Ceph): Promise<void> {
  for (const { name } of await ceph.pools.list()) if (name.startsWith(PREFIX)) await ceph.pools.remove(name);
  // In this order, a clone goes before its protected parent.
  for (const volume of await volumeNames(ceph)) {
    for (const client of await ceph.volumes.watchers(POOL, volume)) await ceph.fencing.barClient(client);
    for (const { name: snapshot } of await ceph.snapshots.list(POOL, volume)) {
      await ceph.clones.unprotect({ pool: POOL, volume, snapshot });
    }
    await ceph.volumes.remove(POOL, volume);
  }
}

async function openWriter(volume: string, cleanUp: AsyncDisposableStack) {
  const child = spawn("nsenter", [
    `--net=/run/netns/${NAMESPACE}`,
    "qemu-io",
    "-f",
    "raw",
    "-t",
    "none",
    `rbd:${volume}`,
  ]);
  const exited = once(child, "exit");
  let said = "";
  for (const stream of [child.stdout, child.stderr]) stream.on("data", (data) => said += data);
  const kill = async (): Promise<void> => {
    child.kill("SIGKILL");
    await exited;
  };
  const close = async (): Promise<void> => {
    child.stdin.end();
    // On a full pool it would wait.
    const timer = setTimeout(kill, 5000);
    await exited.finally(() => clearTimeout(timer));
  };
  cleanUp.defer(close);
  const canWrite = async (): Promise<boolean> => {
    said = "";
    child.stdin.write(`write -P ${WRITER_BYTE} 0 4k\n`);
    await eventually(systemClock, "qemu-io answers", () => /wrote 4096|write failed/.test(said));
    return said.includes("wrote 4096");
  };
  await eventually(systemClock, "qemu-io has opened the volume", () => said.includes("qemu-io>"));
  return { canWrite, kill, close };
}

export async function realCeph(config: Config, cleanUp: AsyncDisposableStack): Promise<CephSubject> {
  const { netmask } = config.cluster.networks.storage.ipv4;
  const address = systemSubnet(config, "storage").host(SPARE_HOST_NUMBER)!;
  const connect = (): Ceph => cleanUp.adopt(radosCeph(config), (ceph) => ceph.close());
  const listedBefore = await blocklist();
  cleanUp.defer(async () => {
    const added = (await blocklist()).filter((entry) => !listedBefore.includes(entry));
    await Promise.all(added.map((entry) => runProgram("ceph", ["osd", "blocklist", "rm", entry])));
  });
  const cleaner = connect();
  cleanUp.defer(() => removeWhatRulesMake(cleaner));
  let pluggedIn: Promise<void> | undefined;
  return {
    clock: systemClock,
    ceph: connect(),
    connect,
    address,
    async openWriter(volume) {
      await (pluggedIn ??= plugIn(address, netmask, cleanUp));
      return await openWriter(volume, cleanUp);
    },
    async cloneByHand(pool, volume, snapshot, name) {
      await runProgram("rbd", [
        "clone",
        "--rbd-default-clone-format=2",
        `${pool}/${volume}@${snapshot}`,
        `${pool}/${name}`,
      ]);
    },
    async trash(pool) {
      const entries: { name: string }[] = JSON.parse(
        await runProgram("rbd", ["trash", "ls", "--all", "--format=json", pool]),
      );
      return entries.map(({ name }) => name).filter((name) => name.startsWith(PREFIX));
    },
    async setQuota(pool, bytes) {
      await runProgram("ceph", ["osd", "pool", "set-quota", pool, "max_bytes", String(bytes)]);
    },
  };
}
