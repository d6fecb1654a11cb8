/** The real libvirt of this host, and of hv2 as its peer. */

import { systemClock } from "../../../src/host/clock.ts";
import { libvirtHypervisor } from "../../../src/host/hypervisor/libvirt.ts";
import { runProgram } from "../../../src/host/program.ts";
import type { Config } from "../../../src/model/config/config.ts";
import { bareGuest, type HypervisorSubject } from "../hypervisor_contract.ts";

export async function realHypervisor(config: Config, cleanUp: AsyncDisposableStack): Promise<HypervisorSubject> {
  const hypervisor = libvirtHypervisor(config);
  cleanUp.defer(() => hypervisor.close());
  await hypervisor.list();
  const peer = "hv2";
  return {
    clock: systemClock,
    hypervisor,
    peer,
    absentPeer: "absent",
    guest() {
      const guest = bareGuest(`contract-${crypto.randomUUID().slice(0, 8)}`);
      cleanUp.defer(() => hypervisor.destroy(guest.uuid));
      cleanUp.defer(() => hypervisor.peer(peer).destroy(guest.uuid));
      return guest;
    },
    restartLibvirtd: async () => void await runProgram("systemctl", ["restart", "libvirtd"]),
    killQemu: async ({ name }) =>
      Deno.kill(Number(await Deno.readTextFile(`/run/libvirt/qemu/${name}.pid`)), "SIGKILL"),
  };
}
