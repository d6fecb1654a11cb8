/**
 * The real Ceph, with QEMU's own RBD driver as the writer. The writer has a spare address on the storage network, in a
 * network namespace of its own, so that blocklisting it leaves this host alone.
 */

import { spawn } from "node:child_process";
import { once } from "node:events";
import { radosCeph } from "../../../src/host/ceph/rados_ceph.ts";
import { systemClock } from "../../../src/host/clock.ts";
import { runProgram } from "../../../src/host/program.ts";
import type { Config } from "../../../src/model/config/config.ts";
import { systemSubnet } from "../../../src/model/config/node_identity.ts";
import type { CephSubject } from "../ceph_contract.ts";
import { eventually } from "../suite.ts";

const POOL = "vms";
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

export async function realCeph(config: Config, cleanUp: AsyncDisposableStack): Promise<CephSubject> {
  const { netmask } = config.cluster.networks.storage.ipv4;
  const address = systemSubnet(config, "storage").host(SPARE_HOST_NUMBER)!;
  const name = `contract-${crypto.randomUUID().slice(0, 8)}`;
  const volume = `${POOL}/${name}`;
  const ceph = radosCeph(config);
  cleanUp.defer(() => ceph.close());
  await ceph.volumes.create(POOL, name, 4 * 1024 ** 2);
  cleanUp.defer(async () => {
    // Ceph keeps a volume while a killed writer still counts as watching it, and the blocklist ends that.
    await ceph.fencing.blocklist(address);
    await ceph.fencing.breakLocks(volume);
    await ceph.volumes.remove(POOL, name).finally(() => ceph.fencing.unblocklist(address));
  });
  await plugIn(address, netmask, cleanUp);

  const openWriter: CephSubject["openWriter"] = async () => {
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
    cleanUp.defer(kill);
    const canWrite = async (): Promise<boolean> => {
      said = "";
      child.stdin.write("write 0 4k\n");
      await eventually(systemClock, "qemu-io answers", () => /wrote 4096|write failed/.test(said));
      return said.includes("wrote 4096");
    };
    await canWrite();
    const close = async (): Promise<void> => {
      child.stdin.end();
      await exited;
    };
    return { canWrite, kill, close };
  };
  return { clock: systemClock, fencing: ceph.fencing, volume, address, openWriter };
}
