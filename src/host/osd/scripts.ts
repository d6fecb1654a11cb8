/** Steps that a worker takes on its own host, and bootstrap over SSH. Values reach them as arguments, never as code. */

import { runProgram } from "../program.ts";

const REFUSE = `refuse() { echo "$1"; exit; }`;

/** Prints why the device $1 could not be an OSD, even if it were wiped. */
export const DEVICE_DEFECT = `
${REFUSE}
[ -b "$1" ] || refuse "is not a block device"
[ "$(blockdev --getro "$1")" = 0 ] || refuse "is read-only"
size=$(blockdev --getsize64 "$1")
[ "$size" -ge $((5 << 30)) ] || refuse "is smaller than 5 GiB"`;

/** Prints what is on the device $1. Data with no signature counts too: it may be encrypted. */
export const DEVICE_CONTENTS = `
${REFUSE}
[ "$(lsblk -no NAME "$1" | wc -l)" = 1 ] || refuse "has partitions or volumes"
[ -z "$(lsblk -no MOUNTPOINT "$1")" ] || refuse "is mounted"
signatures=$(wipefs --noheadings --output TYPE "$1" | sort -u | xargs)
[ -z "$signatures" ] || refuse "holds data ($signatures)"
cmp -s -n 1048576 "$1" /dev/zero || refuse "holds data in its first MiB"`;

/** Prints why the device $1 cannot be taken as it is. */
export const DEVICE_OBJECTION = DEVICE_DEFECT + DEVICE_CONTENTS;

/** Makes a new OSD in a sparse file. It needs the variables `file`, `size`, `id`, `uuid` and `key`. */
export const FORMAT_OSD_FILE = `
home=/var/lib/ceph/osd/ceph-$id
mkdir -p "$(dirname "$file")"
umask 077
rm -rf "$file" "$home"
mkdir "$home"
truncate --size "$size" "$file"
ln -s "$file" "$home/block"
printf '[osd.%s]\\nkey = %s\\n' "$id" "$key" >"$home/keyring"
chown -R ceph:ceph "$home" "$file"
ceph-osd --mkfs --no-mon-config --id "$id" --osd-uuid "$uuid" --setuser ceph --setgroup ceph
sync -f "$home"`;

export function runScript(script: string, args: string[], input?: string): Promise<string> {
  return runProgram("bash", ["--norc", "-euo", "pipefail", "-c", script, "pvc", ...args], {
    input,
    timeoutMs: 600_000,
  });
}
