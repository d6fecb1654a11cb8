/** Starts systemd units, and restarts those whose files changed without taking a quorum down. */

import { STALE_DIRECTORY } from "./host_files.ts";
import type { Deployment, Host } from "../plan/member.ts";
import { type Remote, run, script } from "./remote.ts";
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

export async function restartUnits({ report }: Deployment, host: Host, units: readonly string[]): Promise<void> {
  report(`${host.name}: restarting ${units.join(", ")}`);
  await run(host.remote, script(RESTART, STALE_DIRECTORY, ...units));
}

export interface Service {
  hosts: readonly Host[];
  units(host: Host): readonly string[];
  /** Whether it does its job on this host right now. */
  works?(host: Host): Promise<boolean>;
  /** Resolves once the service runs on all hosts. */
  whole?(): Promise<void>;
  /** Resolves once the others can do without this host, where being whole is not enough. */
  canSpare?(host: Host): Promise<void>;
}

/**
 * Units that are down start at once everywhere. So do those that run on old files and don't work, since the new files
 * may be the cure. The rest restart one host at a time.
 */
export async function bringUp(deployment: Deployment, service: Service): Promise<void> {
  const { hosts, units, works, whole, canSpare } = service;
  const waiting = await inParallel(hosts, async (host) => {
    const stale = await startUnits(host, units(host));
    if (stale.length === 0) return [];
    if (await works?.(host) ?? true) return [{ host, stale }];
    await restartUnits(deployment, host, stale);
    return [];
  });
  await whole?.();
  for (const { host, stale } of waiting.flat()) {
    await canSpare?.(host);
    await restartUnits(deployment, host, stale);
    await whole?.();
  }
}
