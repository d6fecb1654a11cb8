/**
 * The cached Debian root that all hosts share. A root never changes once built, because overlays may lie on it. Its
 * package list is written last, and marks it as complete.
 */

import { createHash } from "node:crypto";
import { existsSync, mkdirSync, rmSync } from "node:fs";
import { SERVER_PACKAGES } from "../deploy/services/packages.ts";
import { runProgram } from "../host/program.ts";
import { Refusal } from "../model/refusal.ts";
import buildScript from "./build_root.sh" with { type: "text" };
import { namesIn, readIfPresent, replaceFile, withLock } from "./files.ts";
import { CACHE_DIRECTORY } from "./layout.ts";
import { allLabs } from "./record.ts";

const ROOTS = `${CACHE_DIRECTORY}/roots`;
const SUITE = "bookworm";
const BARE_HOST_PACKAGES = ["systemd", "systemd-sysv", "dbus", "openssh-server"];
const BMC_AND_GUEST_PACKAGES = ["openipmi", "busybox-static", "linux-image-cloud-amd64"];
const PACKAGES = [...new Set([...SERVER_PACKAGES, ...BARE_HOST_PACKAGES, ...BMC_AND_GUEST_PACKAGES])].sort();

function packagesOf(root: string): string[] | undefined {
  return readIfPresent(`${root}.packages`)?.trim().split("\n");
}

export function missingPackages(root: string): string[] {
  const present = packagesOf(root) ?? [];
  return PACKAGES.filter((name) => !present.includes(name));
}

/**
 * Source lines for Debian 12 from the mirrors that this machine uses, whichever Debian release it runs itself.
 * `targets` holds a line of `ORIGIN|URI|CODENAME` for each of apt's indexes.
 */
export function debianSources(targets: string): string[] {
  const lines = targets.split("\n").flatMap((line) => {
    const [origin, uri, codename] = line.split("|");
    const variant = codename?.match(/^[a-z]+(-updates|-security)?$/);
    return origin === "Debian" && variant ? [`deb ${uri} ${SUITE}${variant[1] ?? ""} main`] : [];
  });
  return [...new Set(lines)];
}

async function build(root: string, base: string | undefined, report: (line: string) => void): Promise<void> {
  const targets = await runProgram("apt-get", ["indextargets", "--format", "$(ORIGIN)|$(REPO_URI)|$(CODENAME)"]);
  const sources = debianSources(targets);
  if (sources.length === 0) {
    throw new Refusal("unavailable", "apt knows no Debian mirror to build the lab's hosts from; run: apt-get update");
  }
  const log = `${CACHE_DIRECTORY}/build.log`;
  report(
    base
      ? `Adding ${missingPackages(base).join(", ")} to the hosts' Debian root`
      : `Building the hosts' Debian root, once; this takes a few minutes (log: ${log})`,
  );
  const progress = setInterval(() => report(`  ${readIfPresent(log)?.trim().split("\n").at(-1)}`), 15_000);
  try {
    await runProgram("sh", ["-c", buildScript, "sh", log, root, base ?? "", SUITE, ...PACKAGES], {
      input: sources.join("\n") + "\n",
      timeoutMs: 2 * 3_600_000,
    });
  } finally {
    clearInterval(progress);
  }
  replaceFile(`${root}.packages`, [...new Set([...PACKAGES, ...base ? packagesOf(base) ?? [] : []])].join("\n") + "\n");
}

/** Returns a root that has every package, building it first if need be. */
export function ensureRoot(report: (line: string) => void): Promise<string> {
  mkdirSync(ROOTS, { recursive: true, mode: 0o700 });
  return withLock(ROOTS, async () => {
    const present = namesIn(ROOTS).filter((name) => !name.includes(".")).map((name) => `${ROOTS}/${name}`);
    const [nearest] = present.filter((root) => existsSync(`${root}.packages`))
      .sort((one, other) => missingPackages(one).length - missingPackages(other).length);
    if (nearest && missingPackages(nearest).length === 0) return nearest;
    const root = `${ROOTS}/${createHash("sha256").update(PACKAGES.join()).digest("hex").slice(0, 12)}`;
    await build(root, nearest, report);
    const kept = [root, ...allLabs().map((lab) => lab.root)];
    for (const old of present.filter((path) => !kept.includes(path))) {
      rmSync(`${old}.packages`, { force: true });
      await runProgram("rm", ["-rf", "--one-file-system", old], { timeoutMs: 600_000 });
    }
    return root;
  });
}
