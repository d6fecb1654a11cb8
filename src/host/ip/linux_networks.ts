/** The system networks as Linux bridges, and the floating addresses on them. */

import type { Config } from "../../model/config/config.ts";
import { messageOf } from "../../model/refusal.ts";
import { type Log, stderrLog } from "../log.ts";
import { runProgram } from "../program.ts";
import { takingTurns } from "../turns.ts";
import { bridgeCommands } from "./bridge_commands.ts";
import { ipBatch, readKernelNetworks } from "./iproute.ts";
import { bridgeLayouts } from "./layout.ts";
import type { SystemNetworks } from "./system_networks.ts";

export function linuxSystemNetworks(
  config: Config,
  node: string,
  log: Log = stderrLog({ debug: false }),
): SystemNetworks {
  const bridges = bridgeLayouts(config, node);
  const floating = bridges.flatMap(({ name, floating }) => floating.map((address) => ({ bridge: name, address })));
  /** Set while the addresses are here; aborting it ends their announcements. */
  let announcing: AbortController | undefined;
  /** So that a slow renewal cannot undo a later drop. */
  const inTurn = takingTurns();

  /** At once, and then each second for as long as an earlier primary's lease could still make it answer ARP. */
  function announce(bridge: string, address: string, leaseSeconds: number, signal: AbortSignal): void {
    const count = Math.min(leaseSeconds + 2, 30);
    runProgram("arping", ["-q", "-U", "-c", String(count), "-I", bridge, address], { signal }).catch((error) => {
      if (!signal.aborted) log.warn(`Cannot announce ${address} on ${bridge}: ${messageOf(error)}`);
    });
  }

  async function renew(untilMs: number): Promise<void> {
    // The kernel counts whole seconds, and has no lifetime below one.
    const seconds = Math.max(1, Math.round((untilMs - performance.now()) / 1000));
    const before = await ipBatch([
      "address show dynamic",
      // As a /32 the address is in no subnet, so no route picks it as a source and its expiry takes nothing with it.
      ...floating.map(({ bridge, address }) =>
        `address replace ${address}/32 dev ${bridge} valid_lft ${seconds} preferred_lft ${seconds}`
      ),
    ]);
    const fresh = floating.filter(({ address }) => !announcing || !before.includes(` ${address}/32 `));
    announcing ??= new AbortController();
    for (const { bridge, address } of fresh) announce(bridge, address, seconds, announcing.signal);
  }

  return {
    ensure: () =>
      inTurn(async () => {
        const kernel = await readKernelNetworks();
        const commands = bridges.flatMap((bridge) => bridgeCommands(bridge, kernel));
        if (commands.length > 0) await ipBatch(commands);
      }),
    renewFloating(leaseMs) {
      const untilMs = performance.now() + leaseMs;
      return inTurn(() => renew(untilMs));
    },
    dropFloating: () =>
      inTurn(async () => {
        announcing?.abort();
        announcing = undefined;
        await ipBatch(floating.map(({ address }) => `address flush to ${address}/32`));
      }),
  };
}
