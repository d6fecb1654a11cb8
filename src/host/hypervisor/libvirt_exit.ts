/** Why a domain ended. libvirt forgets a transient one at once, and its event may be missed, so this reads its log. */

import { uptime } from "node:os";
import { open, readFile } from "node:fs/promises";

const TAIL_BYTES = 4096;

/** libvirt ends the QEMU of a guest that has powered off with a signal too, and gives any signal that reason. */
export function showsPowerOff(tail: string, libvirtPid: string, hostBootMs: number): boolean {
  const run = tail.split(": starting up libvirt version").at(-1) ?? "";
  const [, time = "", reason] = /^(\S+ \S+): shutting down, reason=(\w+)$/m.exec(run) ?? [];
  const signaller = /terminating on signal \d+(?: from pid (\d+))?/.exec(run);
  return reason === "shutdown" && Date.parse(time) > hostBootMs && (!signaller || signaller[1] === libvirtPid);
}

export async function hasPoweredOff(name: string): Promise<boolean> {
  try {
    await using log = await open(`/var/log/libvirt/qemu/${name}.log`);
    const position = Math.max(0, (await log.stat()).size - TAIL_BYTES);
    const { buffer, bytesRead } = await log.read(new Uint8Array(TAIL_BYTES), 0, TAIL_BYTES, position);
    const tail = new TextDecoder().decode(buffer.subarray(0, bytesRead));
    return showsPowerOff(tail, (await readFile("/run/libvirtd.pid", "utf8")).trim(), Date.now() - uptime() * 1000);
  } catch {
    // In doubt, the VM is started again.
    return false;
  }
}
