/** A host's system disk: an overlay on the cached root, with what an installer would have set up. */

import { existsSync, mkdirSync, readFileSync, rmSync, symlinkSync } from "node:fs";
import { runProgram } from "../host/program.ts";
import { namesIn, replaceFile } from "./files.ts";
import { type Host, hostAddress, hostPath, hostsOf, type Lab, labPath } from "./layout.ts";

/** These would reach for this machine's clock or hardware, or for a network that the lab does not have. */
const MASKED_UNITS = [
  "apt-daily-upgrade.timer",
  "apt-daily.timer",
  "chrony.service",
  "console-getty.service",
  "e2scrub_all.timer",
  "e2scrub_reap.service",
  "fstrim.timer",
  "nvmefc-boot-connections.service",
  "nvmf-autoconnect.service",
  "openipmi.service",
  "smartmontools.service",
];

/** A container's /dev has none, and a TPM's volume is mounted through one. */
const LOOP_NODES = ["c /dev/loop-control 0600 - - - 10:237\n"]
  .concat(Array.from({ length: 64 }, (_, number) => `b /dev/loop${number} 0600 - - - 7:${number}\n`)).join("");

export function mountsUnder(directory: string): string[] {
  return readFileSync("/proc/self/mounts", "utf8").split("\n").map((line) => line.split(" ")[1] ?? "")
    .filter((path) => `${path}/`.startsWith(`${directory}/`));
}

/** Makes an SSH key unless there is one, and returns its public half. */
async function ensureKey(path: string): Promise<string> {
  if (!existsSync(`${path}.pub`)) {
    rmSync(path, { force: true });
    await runProgram("ssh-keygen", ["-q", "-t", "ed25519", "-N", "", "-C", "pvc-lab", "-f", path]);
  }
  return readFileSync(`${path}.pub`, "utf8");
}

async function install(host: Host, adminKey: string): Promise<void> {
  const inRoot = (path: string): string => hostPath(host, "root") + path;
  const remove = (directory: string, pattern: RegExp): void =>
    namesIn(inRoot(directory)).filter((name) => pattern.test(name)).forEach((name) =>
      rmSync(inRoot(`${directory}/${name}`))
    );
  replaceFile(inRoot("/etc/hostname"), `${host.name}\n`);
  replaceFile(inRoot("/etc/hosts"), "127.0.0.1 localhost\n::1 localhost\n");
  replaceFile(inRoot("/etc/resolv.conf"), "");
  replaceFile(inRoot("/etc/machine-id"), `${crypto.randomUUID().replaceAll("-", "")}\n`);
  replaceFile(inRoot("/root/.ssh/authorized_keys"), adminKey, 0o600);
  remove("/etc/ssh", /^ssh_host_/);
  replaceFile(inRoot("/etc/ssh/sshd_config.d/lab.conf"), "HostKey /etc/ssh/ssh_host_ed25519_key\n");
  await ensureKey(inRoot("/etc/ssh/ssh_host_ed25519_key"));
  for (const unit of MASKED_UNITS) {
    rmSync(inRoot(`/etc/systemd/system/${unit}`), { force: true });
    symlinkSync("/dev/null", inRoot(`/etc/systemd/system/${unit}`));
  }
  // Debian starts a lone ZooKeeper, PostgreSQL and PowerDNS on every host, which would only cost time and memory.
  remove("/etc/systemd/system/multi-user.target.wants", /^(zookeeper|postgresql|pdns)/);
  for (const level of [2, 3, 4, 5]) remove(`/etc/rc${level}.d`, /^S\d+zookeeper/);
}

/** Mounts every host's disk, installs the new ones, and lists their SSH keys in the lab's `known_hosts`. */
export async function ensureDisks(lab: Lab): Promise<void> {
  const adminKey = await ensureKey(labPath(lab, "ssh_key"));
  const knownHosts = await Promise.all(
    hostsOf(lab).map(async (host) => {
      for (const part of ["root", "upper", "work"]) mkdirSync(hostPath(host, part), { recursive: true });
      if (mountsUnder(hostPath(host, "root")).length === 0) {
        const layers = `lowerdir=${lab.root},upperdir=${hostPath(host, "upper")},workdir=${hostPath(host, "work")}`;
        await runProgram("mount", ["-t", "overlay", "-o", layers, "pvc-lab", hostPath(host, "root")]);
      }
      if (!existsSync(hostPath(host, "installed"))) {
        await install(host, adminKey);
        replaceFile(hostPath(host, "installed"), "");
      }
      replaceFile(hostPath(host, "root/etc/tmpfiles.d/lab-loop.conf"), LOOP_NODES);
      return `${hostAddress(host, "mgmt")} ${await ensureKey(hostPath(host, "root/etc/ssh/ssh_host_ed25519_key"))}`;
    }),
  );
  replaceFile(labPath(lab, "known_hosts"), knownHosts.join(""));
}
