/** What the tests and benches of failures look at: writers, fences, faults and floating addresses. */

import assert from "node:assert/strict";
import { readFileSync } from "node:fs";
import { runProgram } from "../../src/host/program.ts";
import { replaceFile } from "../../src/lab/files.ts";
import { floatingAddress, hostAddress, hostNamespace, hostPath } from "../../src/lab/layout.ts";
import { loadHost, loadLab } from "../../src/lab/record.ts";
import { parseConfig } from "../../src/model/config/config.ts";
import { withMemory } from "../../src/model/domain/edits.ts";
import { api, apiOk, type NodeReply, nodes, primary, vm } from "./api.ts";
import { counter, serialLogs, waitForCount } from "./counter.ts";
import { type Guest, type GuestOptions, makeGuest, removeGuest } from "./guest.ts";
import { exec, hostFile, hostNames, isOn, LAB_NAME } from "./pvc.ts";
import { waitUntil } from "./time.ts";

export const PATIENT = { timeoutMs: 180_000, everyMs: 250 };

/** The primary, and the other hosts. */
export async function roles(): Promise<{ primary: string; others: string[] }> {
  const name = await waitUntil("a primary", primary);
  return { primary: name, others: hostNames().filter((host) => host !== name) };
}

/** Makes guests side by side, and has them removed once the lab is whole again. */
export function makeGuests(
  defer: (cleanUp: () => Promise<unknown>) => void,
  guests: Record<string, GuestOptions & { memoryMiB?: number }>,
): Promise<Guest[]> {
  defer(() => Promise.all(Object.keys(guests).map(removeGuest)));
  return Promise.all(
    Object.entries(guests).map(([name, { memoryMiB, ...options }]) =>
      makeGuest(name, { edit: (xml) => memoryMiB ? withMemory(xml, memoryMiB) : xml, ...options })
    ),
  );
}

/** A second writer, or a write that was acknowledged and then lost, makes the guest report some count twice. */
export function assertOneWriter(name: string): void {
  const counts = Object.values(serialLogs(name)).flatMap((log) =>
    [...log.matchAll(/wrote (\d+)\r?\n/g)].map(([, n]) => n)
  );
  assert.ok(counts.length > 0, `${name} wrote nothing`);
  assert.deepEqual(counts.filter((count, index) => counts.indexOf(count) !== index), [], `${name} wrote these twice`);
}

/** Waits until a guest writes on a host other than `from`, and returns that host. */
export async function waitForRecovery(name: string, from: string): Promise<string> {
  const host = await waitUntil(
    `${name} to write on another host than ${from}`,
    () => hostNames().find((other) => other !== from && counter(name, other) > counter(name, from)),
    PATIENT,
  );
  await waitUntil(`the record of ${name} to name ${host}`, async () => (await vm(name)).node === host);
  return host;
}

export async function node(name: string): Promise<NodeReply> {
  return (await apiOk<NodeReply[]>("GET", `/node/${name}`, {}, { timeoutMs: 10_000 }))[0]!;
}

export function waitForNode(name: string, wanted: Partial<NodeReply>): Promise<unknown> {
  return waitUntil(`${name} to be ${Object.values(wanted).join(", ")}`, async () => {
    assert.partialDeepStrictEqual(await node(name), wanted);
    return true;
  }, PATIENT);
}

export async function faults(): Promise<Record<string, string>> {
  const list = await apiOk<{ id: string; message: string }[]>("GET", "/faults", {}, { timeoutMs: 10_000 });
  return Object.fromEntries(list.map(({ id, message }) => [id, message]));
}

export async function clearFaults(): Promise<void> {
  const { status } = await api("DELETE", "/faults");
  assert.ok([200, 404].includes(status), `Deleting the faults answered ${status}`);
}

/** Returns the fault's message. */
export function waitForFault(id: string): Promise<string> {
  return waitUntil(`the fault ${id.toUpperCase()}`, async () => (await faults())[id.toUpperCase()], PATIENT);
}

/** As `waitForFault`, for one that must be raised within two check intervals. The time is the primary's own. */
export async function waitForFaultInTime(id: string, causedAtMs: number): Promise<string> {
  const message = await waitForFault(id);
  const [fault] = await apiOk<{ first_reported: string }[]>("GET", `/faults/${id.toUpperCase()}`);
  // The lab's hosts keep UTC.
  const tookMs = Date.parse(`${fault!.first_reported.replace(" ", "T")}Z`) - causedAtMs;
  assert.ok(tookMs <= 2000 * labConfig().timer.monitoring_interval, `${id} took ${tookMs} ms`);
  return message;
}

/** Asks Ceph itself, from `asker`. */
export async function isBlocklisted(host: string, asker: string): Promise<boolean> {
  const { blocklist } = JSON.parse(await exec(asker, ["ceph", "osd", "dump", "--format=json"]));
  return `${hostAddress(loadHost(LAB_NAME, host), "storage")}:0/0` in blocklist;
}

/** The hosts whose kernel has one of the floating addresses. */
export async function floatingHolders(): Promise<string[]> {
  const addresses = (["upstream", "cluster", "storage"] as const).map((n) => floatingAddress(loadLab(LAB_NAME), n));
  const holders = await Promise.all(
    hostNames().filter(isOn).map(async (host) => {
      const shown = await runProgram("ip", ["-netns", hostNamespace(loadHost(LAB_NAME, host)), "-4", "address"]);
      return addresses.some((address) => shown.includes(` ${address}/`)) ? [host] : [];
    }),
  );
  return holders.flat();
}

function labConfig() {
  return parseConfig(readFileSync(hostFile("hv1", "/etc/pvc/pvc.conf"), "utf8"), "pvc.conf");
}

/** How long a node may be silent before it is fenced. */
export function fenceTimeMs(): number {
  const { timer, fencing } = labConfig();
  return timer.keepalive_interval * 1000 * (fencing.intervals.fence_intervals + fencing.intervals.saving_throws);
}

/** Looks again and again for that long, for the tests in which nothing must happen. */
export async function holdsFor(durationMs: number, check: () => unknown): Promise<void> {
  const endMs = performance.now() + durationMs;
  while (performance.now() < endMs) {
    await check();
    await new Promise((resolve) => setTimeout(resolve, 500));
  }
}

export async function assertNobodyFenced(): Promise<void> {
  const states = (await nodes()).map(({ name, daemon_state }) => `${name} ${daemon_state}`);
  assert.deepEqual(states.filter((state) => /dead|fenced/.test(state)), []);
}

/** Asserts that a guest still writes where it did, having booted only once. */
export async function assertUndisturbed(name: string, host: string): Promise<void> {
  await waitForCount(name, { host });
  assert.equal(Object.values(serialLogs(name)).join("").match(/booted at/g)?.length, 1, `${name} booted again`);
  assertOneWriter(name);
}

/** Until it is disposed of, the host's BMC works but cannot switch the host on, as with a dead mainboard. */
export function withDeadMainboard(host: string): Disposable {
  const path = hostPath(loadHost(LAB_NAME, host), "bmc/chassis.sh");
  const script = readFileSync(path, "utf8");
  replaceFile(path, `case "$*" in *"set power 1") exit 1 ;; esac\n${script}`);
  return { [Symbol.dispose]: () => replaceFile(path, script) };
}

/** What the node daemons on `hosts` have logged since `sinceMs`, oldest first, in Unix time. */
export async function daemonLog(
  hosts: string[],
  sinceMs: number,
): Promise<{ atMs: number; host: string; text: string }[]> {
  const command = ["journalctl", "--unit=pvcnoded", "--output=json", `--since=@${(sinceMs / 1000).toFixed(3)}`];
  const entries = await Promise.all(
    hosts.map(async (host) =>
      (await exec(host, command)).split("\n").filter(Boolean).map((line) => JSON.parse(line))
        .map((entry) => ({ atMs: entry.__REALTIME_TIMESTAMP / 1000, host, text: String(entry.MESSAGE) }))
    ),
  );
  return entries.flat().sort((one, other) => one.atMs - other.atMs);
}
