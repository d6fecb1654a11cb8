/** A host's floating addresses, which the kernel drops when their lease runs out. */

import type { SystemNetworks } from "../../src/host/ip/system_networks.ts";
import type { Host, Process } from "./world.ts";

export class SystemNetworksTwin {
  #leaseEndMs = -Infinity;
  isEnsured = false;

  constructor(readonly host: Host) {
    host.onPowerOff.push(() => {
      this.#leaseEndMs = -Infinity;
      this.isEnsured = false;
    });
  }

  get hasFloating(): boolean {
    return this.host.world.clock.monotonicMs() < this.#leaseEndMs;
  }

  connect(process: Process = this.host.spawn("client")): SystemNetworks {
    const { clock } = this.host.world;
    const call = (work: () => unknown): Promise<void> => process.call(0, () => void (this.host.isPowered && work()));
    return {
      ensure: () => call(() => this.isEnsured = true),
      renewFloating: (leaseMs) => call(() => this.#leaseEndMs = clock.monotonicMs() + leaseMs),
      dropFloating: () => call(() => this.#leaseEndMs = -Infinity),
    };
  }
}
