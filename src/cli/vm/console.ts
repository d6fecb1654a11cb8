/** `pvc vm console`. */

import { sleep, systemClock } from "../../host/clock.ts";
import { Refusal } from "../../model/refusal.ts";
import { targetOf } from "../../protocol/request.ts";
import type { Cli } from "../cli.ts";
import { OUTAGE_MS, POLL } from "../client/api_client.ts";
import type { Channel } from "../client/web_socket.ts";
import type { Group } from "../command.ts";
import { fetchVm, shouldRun, vmCommand } from "./subject.ts";

/** Ctrl-], as in telnet and virsh. */
const LEAVE_KEY = 0x1d;
const RETRY_MS = 250;
/** After piped input has ended, the guest's answer is awaited for this long. QEMU takes up to 1 s to notice us. */
const LINGER_MS = 2000;

async function runConsole(cli: Cli, nameOrUuid: string): Promise<void> {
  const { uuid, name } = await fetchVm(cli, nameOrUuid);

  const left = new AbortController();
  const connect = async (): Promise<Channel> => {
    // A refused WebSocket does not say why.
    await cli.api.call("vm.console.serial", { vm: name }, POLL);
    return await cli.api.channel(targetOf("vm.console.serial", { vm: name }), cli.terminal.writeBytes);
  };

  /** Undefined if the VM is no longer meant to run. */
  async function reconnect(): Promise<Channel | undefined> {
    for (const deadlineMs = performance.now() + 2 * OUTAGE_MS;; await sleep(systemClock, RETRY_MS)) {
      const [vm] = await cli.api.call("vm.get", { vm: uuid }, POLL);
      if (vm?.name !== name || !(shouldRun(vm) || vm.state === "shutdown")) return undefined;
      try {
        const channel = await connect();
        cli.note(`Connected again, on ${vm.node}.`);
        return channel;
      } catch (error) {
        if (!(error instanceof Refusal) || performance.now() > deadlineMs) throw error;
      }
    }
  }

  let channel: Channel | undefined = await connect();
  cli.note(`Connected to the serial port of "${name}". Ctrl-] leaves.`);
  const unsent: Uint8Array[] = [];
  using keys = cli.terminal.readKeys();
  const type = async (): Promise<void> => {
    for await (const bytes of keys) {
      const end = cli.terminal.isInteractive ? bytes.indexOf(LEAVE_KEY) : -1;
      const typed = end < 0 ? bytes : bytes.subarray(0, end);
      if (channel) channel.send(typed);
      // What a person types blind must not reach a guest that has booted again meanwhile.
      else if (!cli.terminal.isInteractive) unsent.push(typed);
      if (end >= 0) return;
    }
    await sleep(systemClock, LINGER_MS);
  };
  const stayConnected = async (): Promise<void> => {
    while (channel) {
      for (const bytes of unsent.splice(0)) channel.send(bytes);
      await channel.closed;
      channel = undefined;
      if (left.signal.aborted) return;
      channel = await reconnect();
    }
    cli.note(`VM "${name}" has stopped.`);
  };
  await Promise.race([type(), stayConnected()]).finally(() => (left.abort(), channel?.close()));
}

export function addConsoleCommand(vm: Group, cli: Cli): void {
  vmCommand(vm, "console", "Use a VM's serial port, until Ctrl-]", "pvc vm console web1")
    .action((name) => runConsole(cli, name));
}
