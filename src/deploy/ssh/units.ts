/** Starts systemd units, and restarts those whose files changed without taking a quorum down. */

import { STALE_DIRECTORY } from "./host_files.ts";
import type { Deployment, Host } from "../plan/member.ts";
import { type Remote, run, script, succeeds } from "./remote.ts";
import { inParallel } from "./waiting.ts";

/** `reload` makes systemd see now, and not only at boot, all that has been enabled. It is slow, so it comes last. */
export async function enableUnits(remote: Remote, units: readonly string[], { reload = false } = {}): Promise<void> {
  const options = reload ? ["--quiet"] : ["--quiet", "--no-reload"];
  await run(remote, ["env", "SYSTEMCTL_SKIP_SYSV=1", "systemctl", "enable", ...options, ...units]);
}

// Starts the units that are down, and prints those that run on old files.
const START = `
stale=$1; shift
down=()
for unit; do
  if ! systemctl is-active --quiet "$unit"; then down+=("$unit"); elif [ -e "$stale/$unit" ]; then echo "$unit"; fi
done
[ \${#down[@]} -gt 0 ] || exit 0
systemctl reset-failed "\${down[@]}" 2>/dev/null || true
systemctl restart "\${down[@]}" || { journalctl --no-pager -n 10 -o cat -u "\${down[0]}" >&2; exit 1; }
cd "$stale" && rm -f "\${down[@]}"`;

const RESTART = `
stale=$1; shift
systemctl restart "$@" || { journalctl --no-pager -n 10 -o cat -u "$1" >&2; exit 1; }
cd "$stale" && rm -f "$@"`;

/** Starts the units that are down. Returns those that run on old files. */
export async function startUnits({ remote }: Host, units: readonly string[]): Promise<string[]> {
  return (await run(remote, script(START, STALE_DIRECTORY, ...units))).split("\n").filter(Boolean);
}

/** They restart together, and then `last` does, if it is among them. */
export async function restartUnits(
  { report }: Deployment,
  host: Host,
  units: readonly string[],
  last?: string,
): Promise<void> {
  report(`${host.name}: restarting ${units.join(", ")}`);
  for (const some of [units.filter((unit) => unit !== last), units.filter((unit) => unit === last)]) {
    if (some.length > 0) await run(host.remote, script(RESTART, STALE_DIRECTORY, ...some));
  }
}

export interface Service {
  hosts: readonly Host[];
  units(host: Host): readonly string[];
  /** The unit that starts on new files only when the others of its host run on theirs. */
  last?: string;
  /** Whether it does its job on this host right now. */
  works?(host: Host): Promise<boolean>;
  /** Resolves once the service runs on all hosts. */
  whole?(): Promise<void>;
  /** Resolves once the others can do without this host, where being whole is not enough. */
  canSpare?(host: Host): Promise<void>;
}

/** If `last` is down it is about to start, so the others cannot wait for their turn. */
async function prepareForLast(deployment: Deployment, host: Host, { units, last }: Service): Promise<void> {
  if (!last || !host.record.joined || await succeeds(host.remote, ["systemctl", "is-active", "--quiet", last])) return;
  const stale = await startUnits(host, units(host).filter((unit) => unit !== last));
  if (stale.length > 0) await restartUnits(deployment, host, stale);
}

/**
 * Units that are down start at once everywhere. So do those that run on old files and don't work, since the new files
 * may be the cure. The rest restart one host at a time.
 */
export async function bringUp(deployment: Deployment, service: Service): Promise<void> {
  const { hosts, units, last, works, whole, canSpare } = service;
  const waiting = await inParallel(hosts, async (host) => {
    await prepareForLast(deployment, host, service);
    const stale = await startUnits(host, units(host));
    if (stale.length === 0) return [];
    if (await works?.(host) ?? true) return [{ host, stale }];
    await restartUnits(deployment, host, stale, last);
    return [];
  });
  await whole?.();
  for (const { host, stale } of waiting.flat()) {
    await canSpare?.(host);
    await restartUnits(deployment, host, stale, last);
    await whole?.();
  }
}
