/** A host's power: a systemd container that is booted, killed without warning, or frozen. */

import { existsSync } from "node:fs";
import { Refusal } from "../model/refusal.ts";
import { isPopulated, processesIn, removeGroup, setFrozen } from "./cgroup.ts";
import { readIfPresent, withLock } from "./files.ts";
import { usesKvm } from "./kvm.ts";
import { GUEST_FILES_ON_HOST, type Host, hostNamespace, hostPath, labPath, namespacePath } from "./layout.ts";
import { labCommand } from "./record.ts";
import { inGroup, startService } from "./service.ts";
import { waitFor } from "./wait.ts";
import { unwireHost, wireHost } from "./wires.ts";
import { mountsUnder } from "./disk.ts";

export const hostGroup = (host: Host): string => `${host.lab.name}/${host.name}`;

/** nspawn's files under /run go to a private mount, so a killed container leaves none. */
const PRIVATE_RUN = 'mkdir -p /run/systemd/nspawn && mount -t tmpfs tmpfs /run/systemd/nspawn && exec "$@"';

/** Tells the lab when a host has turned itself off (0) or asked to be booted again (133). */
const SUPERVISE = `pvc=$1 lab=$2 host=$3; shift 3; "$@"
case $? in
  0) exec "$pvc" lab chassis --name "$lab" "$host" halted ;;
  133) exec "$pvc" lab chassis --name "$lab" "$host" on ;;
esac`;

function containerCommand(host: Host): string[] {
  return [
    ...["unshare", "--mount", "--propagation=slave", "sh", "-c", PRIVATE_RUN, "sh"],
    ...["env", "SYSTEMD_NSPAWN_API_VFS_WRITABLE=network", "SYSTEMD_NSPAWN_LOCK=0"],
    ...["systemd-nspawn", "--boot", "--quiet", "--register=no", "--keep-unit", "--console=read-only"],
    ...[
      "--resolv-conf=off",
      "--timezone=off",
      "--link-journal=no",
      "--settings=no",
      "--capability=CAP_IPC_LOCK,CAP_NET_ADMIN",
    ],
    `--machine=${host.name}`,
    `--directory=${hostPath(host, "root")}`,
    `--network-namespace-path=${namespacePath(hostNamespace(host))}`,
    `--bind-ro=${labPath(host.lab, "guest")}:${GUEST_FILES_ON_HOST}`,
    ...usesKvm() ? ["--bind=/dev/kvm"] : [],
    ...existsSync("/dev/fuse") ? ["--bind=/dev/fuse"] : [],
  ];
}

/** The host's PID 1 as this machine numbers it, or undefined while it is off. */
export function initProcess(host: Host): number | undefined {
  const depth = (status: string | undefined): string[] => status?.match(/^NSpid:\s+(.*)$/m)?.[1]?.split(/\s+/) ?? [];
  const ownDepth = depth(readIfPresent("/proc/self/status")).length;
  return processesIn(hostGroup(host)).find((pid) => {
    const status = readIfPresent(`/proc/${pid}/status`);
    const ids = depth(status);
    return ids.length === ownDepth + 1 && ids.at(-1) === "1" && status?.startsWith("Name:\tsystemd\n");
  });
}

export function requireOn(host: Host): number {
  const pid = initProcess(host);
  if (pid !== undefined) return pid;
  const fix = labCommand(host.lab.name, `power ${host.name} on`);
  throw new Refusal("unavailable", `${host.name} is off; turn it on with: ${fix}`);
}

/** The cables go first: a dying process closes its connections, and a server without power does not. */
async function cutPower(host: Host): Promise<void> {
  await unwireHost(host);
  // Whoever leaves its mounts last has to unmount them. Were that a TPM's rbd-fuse, it would wait for itself for ever.
  const pid = initProcess(host);
  using _mounts = pid === undefined ? undefined : await Deno.open(`/proc/${pid}/ns/mnt`).catch(() => undefined);
  await removeGroup(hostGroup(host));
}

export function powerOff(host: Host): Promise<void> {
  return withLock(hostPath(host), () => cutPower(host));
}

/** Takes a host that has shut itself down off the network, where its addresses would go on answering. */
export function noteHalted(host: Host): Promise<void> {
  return withLock(hostPath(host), async () => {
    if (!isPopulated(hostGroup(host))) await cutPower(host);
  });
}

/** Resolves once the host's systemd runs. Its services start after that. */
export function powerOn(host: Host): Promise<void> {
  return withLock(hostPath(host), async () => {
    if (initProcess(host) !== undefined) return;
    const { lab } = host;
    if (mountsUnder(hostPath(host, "root")).length === 0) {
      throw new Refusal("unavailable", `The lab is not up; start it with: ${labCommand(lab.name, "up")}`);
    }
    await cutPower(host);
    await wireHost(host);
    const log = hostPath(host, "console.log");
    const supervisor = ["sh", "-c", SUPERVISE, "sh", labPath(lab, "pvc"), lab.name, host.name];
    await startService(`${lab.name}/supervisors`, log, [
      ...supervisor,
      ...inGroup(hostGroup(host), containerCommand(host)),
    ]);
    await waitFor(`${host.name} to boot (see ${log})`, () => initProcess(host), { timeoutMs: 30_000, everyMs: 25 });
  });
}

export function setHostFrozen(host: Host, frozen: boolean): Promise<void> {
  return withLock(hostPath(host), async () => {
    if (frozen) requireOn(host);
    if (isPopulated(hostGroup(host))) await setFrozen(hostGroup(host), frozen);
  });
}
