/** A VM's interactive consoles. */

import { findVm } from "../../../../cluster/vm/find.ts";
import { openLiveConsole } from "../../../../cluster/vm/live_console.ts";
import type { ConsoleKind } from "../../../../model/values/console.ts";
import type { Message } from "../../../../protocol/replies/message.ts";
import { isUpgrade } from "../../access/browser.ts";
import { consoleSocket } from "./console_socket.ts";
import { type CallOf, implement } from "../../request/route.ts";

const TITLES = { serial: "serial port", vnc: "VNC display" };

async function connect(call: CallOf<"vm.console.serial">, kind: ConsoleKind): Promise<Message | Response> {
  const vm = findVm(call.cluster.store, call.path.vm);
  const stream = await openLiveConsole(call.cluster, vm, kind);
  try {
    if (isUpgrade(call.request)) return consoleSocket(stream, call, call.cluster.clock);
  } catch (error) {
    stream.destroy();
    throw error;
  }
  stream.destroy();
  return { message: `The ${TITLES[kind]} of VM "${vm.name}" on ${vm.owner} takes a WebSocket here.` };
}

export const vmConsoleRoutes = [
  implement("vm.console.serial", (call) => connect(call, "serial")),
  implement("vm.console.vnc", (call) => connect(call, "vnc")),
];
