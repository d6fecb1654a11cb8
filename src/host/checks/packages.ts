/** `dpkg`: packages that are half installed, upgrades that wait, and config files that an upgrade has left behind. */

import { type Check, type CheckResult, resultOf } from "./check.ts";
import { changedAtMs, outputOf, type Probe } from "./probe.ts";

const DATABASES = ["/var/lib/dpkg/status", "/var/lib/apt/lists"];
const LEFTOVER_ENDINGS = ["dpkg-old", "dpkg-new", "dpkg-dist", "ucf-old", "ucf-new", "ucf-dist"];
const NAMED_AT_MOST = 3;

function captured(text: string, pattern: RegExp): string[] {
  return Array.from(text.matchAll(pattern), ([, name = ""]) => name);
}

async function survey(probe: Probe): Promise<{ broken: string[]; upgradable: string[]; leftovers: string[] }> {
  const { root } = probe;
  const format = "--showformat=${db:Status-Status} ${Package}\\n";
  const states = await outputOf(probe, "dpkg-query", [`--admindir=${root}/var/lib/dpkg`, "--show", format]);
  // It only reads the lists that are there. apt refuses to simulate while a package is broken, which is reported anyway.
  const simulated = await probe.run("apt-get", ["-o", `Dir=${root}/`, "--simulate", "--with-new-pkgs", "upgrade"]);
  const named = LEFTOVER_ENDINGS.flatMap((ending) => ["-o", "-name", `*.${ending}`]).slice(1);
  const found = await probe.run("find", [`${root}/etc`, "-xdev", "(", ...named, ")"]);
  return {
    broken: captured(states, /^(?!installed |config-files |not-installed )\S+ (\S+)$/gm),
    upgradable: captured(simulated.stdout, /^Inst (\S+) \[/gm),
    leftovers: captured(found.stdout, /^(.+)$/gm).map((path) => path.slice(root.length)).sort(),
  };
}

function verdictOn(found: Awaited<ReturnType<typeof survey>>): CheckResult {
  const kinds = [
    [found.broken, "Half installed", `run "dpkg --configure --pending"`],
    [found.upgradable, "Upgrades wait", `flush the node and run "apt upgrade"`],
    [found.leftovers, "Left by an upgrade", "merge and delete the files"],
  ] as const;
  const present = kinds.filter(([names]) => names.length > 0);
  const problems = present.map(([names, heading]) => {
    const more = names.length > NAMED_AT_MOST ? ` and ${names.length - NAMED_AT_MOST} more` : "";
    return { healthDelta: 1, text: `${heading}: ${names.slice(0, NAMED_AT_MOST).join(", ")}${more}` };
  });
  const advice = `To mend it, ${present.map(([, , step]) => step).join("; ")}`;
  return { ...resultOf(problems, { fine: "The packages are whole and up to date", advice }), data: found };
}

export function packageCheck(probe: Probe): Check {
  let last: { stamp: string; leftovers: string[]; result: CheckResult } | undefined;
  const stampOf = async (paths: string[]): Promise<string> =>
    (await Promise.all(paths.map((path) => changedAtMs(probe, path)))).join();
  return {
    name: "dpkg",
    minIntervalMs: 60_000,
    // An upgrade that is under way looks the same as one that broke off.
    confirmAfterMs: 300_000,
    // A survey takes a second or two of CPU, so it is repeated only when something has changed.
    async run() {
      const databases = await stampOf(DATABASES);
      if (last?.stamp === `${databases} ${await stampOf(last?.leftovers ?? [])}`) return last.result;
      const found = await survey(probe);
      const { leftovers } = found;
      last = { stamp: `${databases} ${await stampOf(leftovers)}`, leftovers, result: verdictOn(found) };
      return last.result;
    },
  };
}
