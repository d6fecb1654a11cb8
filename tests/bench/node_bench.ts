/** A node with 8 VMs: what its daemon takes while idle, beside libvirtd, and a flush, beside the same moves by virsh. */

import { sleep, systemClock } from "../../src/host/clock.ts";
import { roles } from "../rig/failover.ts";
import {
  apiOk,
  assertUnbroken,
  guestXml,
  makeGuest,
  median,
  removeGuest,
  timeMs,
  vm,
  waitForCount,
} from "../rig/mod.ts";
import { changePrimary } from "../rig/network.ts";
import { usageOf } from "../rig/processes.ts";
import { migration, virshMs, virshTogetherMs } from "../rig/virsh.ts";

const ROUNDS = 5;
const IDLE_SECONDS = 60;
const named = (prefix: string): string[] => Array.from({ length: 8 }, (_, index) => `${prefix}${index}`);
const [OURS, PLAIN] = [named("flush-pvc"), named("flush-virsh")];

async function reportIdle(host: string): Promise<void> {
  const role = (await roles()).primary === host ? "primary" : "secondary";
  const look = () => Promise.all(["pvcnoded", "libvirtd"].map((unit) => usageOf(host, unit)));
  const before = await look();
  await sleep(systemClock, IDLE_SECONDS * 1000);
  const [ours, libvirt] = (await look()).map(({ cpuSeconds, residentMiB }, index) => {
    const percent = 100 * (cpuSeconds - before[index]!.cpuSeconds) / IDLE_SECONDS;
    return `${percent.toFixed(1)}% of a core, ${residentMiB.toFixed(0)} MiB`;
  });
  console.log(`An idle ${role} with ${OURS.length} VMs: pvc ${ours}; libvirtd ${libvirt}; target 2%, 150 MiB`);
}

/** Returns the times, and where each VM went. */
async function flushes(host: string): Promise<{ times: number[]; targets: string[] }> {
  await using stack = new AsyncDisposableStack();
  for (const name of OURS) stack.use(await makeGuest(name, { node: host }));
  await reportIdle(host);
  const change = (state: string) => apiOk("POST", `/node/${host}/domain-state`, { state, wait: true });
  const times: number[] = [];
  let targets: string[] = [];
  for (let round = 0; round < ROUNDS; round++) {
    times.push(await timeMs(() => change("flush")));
    targets = await Promise.all(OURS.map(async (name) => (await vm(name)).node));
    await change("ready");
  }
  if (targets.includes(host)) throw new Error("The flush left a VM behind");
  OURS.forEach(assertUnbroken);
  await changePrimary(host);
  await reportIdle(host);
  return { times, targets };
}

async function plainMoves(host: string, targets: string[]): Promise<number[]> {
  await using stack = new AsyncDisposableStack();
  for (const [index, name] of PLAIN.entries()) {
    stack.defer(async () => {
      await Promise.allSettled([host, targets[index]!].map((holder) => virshMs(holder, ["destroy", name])));
      await removeGuest(name);
    });
    await virshMs(host, ["create", "/dev/stdin"], await guestXml(name));
    await waitForCount(name);
  }
  const times: number[] = [];
  for (let round = 0; round < ROUNDS; round++) {
    times.push(await virshTogetherMs(host, PLAIN.map((name, index) => migration(name, targets[index]!))));
    await Promise.all(PLAIN.map((name, index) => virshMs(targets[index]!, migration(name, host))));
  }
  return times;
}

const demoHost = (await vm("demo")).node;
const host = (await roles()).others.find((other) => other !== demoHost)!;
const { times, targets } = await flushes(host);
const [ours, plain] = [times, await plainMoves(host, targets)].map((all) => median(all).toFixed(0));
console.log(`A flush of ${OURS.length} VMs: pvc ${ours} ms, virsh ${plain} ms; median of ${ROUNDS}; target 1 s more`);
