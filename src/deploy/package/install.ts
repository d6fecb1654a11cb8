/** Puts the package on a host. It restarts nothing, and notes that the daemons are due for it. */

import { createHash } from "node:crypto";
import { Refusal } from "../../model/refusal.ts";
import { DAEMONS } from "../services/daemons.ts";
import { STALE_DIRECTORY } from "../ssh/host_files.ts";
import { type Remote, run, script, succeeds } from "../ssh/remote.ts";
import type { DebianPackage } from "./deb.ts";

const DESCRIBE = `
dpkg-query --show --showformat '\${db:Status-Status} \${Version}' pvc 2>/dev/null || true
echo
openssl sha256 -r "$@" 2>/dev/null || true`;

// The program is tried before it replaces one that works, which also lets it unpack itself. dpkg cannot wait for its
// lock, which a daily apt run may hold.
const INSTALL = `
sum=$1 stale=$2; shift 2
install -d "$stale"
work=/var/lib/pvc/package
rm -rf $work && mkdir -m 700 $work
trap 'rm -rf $work' EXIT
cat >$work/pvc.deb
[ "$(openssl sha256 -r <$work/pvc.deb)" = "$sum *stdin" ] || { echo "the package did not arrive whole" >&2; exit 1; }
dpkg-deb --extract $work/pvc.deb $work/tree
$work/tree/usr/bin/pvc --version
for unit; do : >"$stale/$unit"; done
sync "$stale"
until dpkg --install $work/pvc.deb 2>$work/errors; do
  if [ $SECONDS -gt 600 ] || ! grep -q 'lock was locked\\|locked by another' $work/errors; then
    cat $work/errors >&2; exit 1
  fi
  sleep 1
done`;

export interface Installed {
  /** Undefined if the host has no package, or half of one. */
  version?: string;
  /** It runs from the very files of this build, once its daemons have restarted. */
  isCurrent: boolean;
}

export async function installedPackage(remote: Remote, { programSums }: DebianPackage): Promise<Installed> {
  const [status = "", ...sums] = (await run(remote, script(DESCRIBE, ...Object.keys(programSums)))).split("\n");
  const version = status.match(/^installed (.+)$/)?.[1];
  const isSame = Object.entries(programSums).every(([path, sum]) => sums.includes(`${sum} *${path}`));
  return { version, isCurrent: version !== undefined && isSame };
}

/** Returns whether it had to. Afterwards `bringUp` restarts the daemons. */
export async function installPackage(
  remote: Remote,
  wanted: DebianPackage,
  { allowDowngrade = false } = {},
): Promise<boolean> {
  const { version, isCurrent } = await installedPackage(remote, wanted);
  if (isCurrent) return false;
  const isNewer = version && await succeeds(remote, ["dpkg", "--compare-versions", version, "gt", wanted.version]);
  if (isNewer && !allowDowngrade) {
    throw new Refusal("invalid", `${remote.name} has pvc ${version}, and this is ${wanted.version}; use the newer pvc`);
  }
  const input = wanted.bytes();
  const sum = createHash("sha256").update(input).digest("hex");
  await run(remote, script(INSTALL, sum, STALE_DIRECTORY, ...DAEMONS), { input, timeoutMs: 1_500_000 });
  return true;
}
