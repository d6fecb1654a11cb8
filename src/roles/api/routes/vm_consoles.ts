/** A VM's interactive consoles. */

import { findVm } from "../../../cluster/vm/find.ts";
import { openLiveConsole } from "../../../cluster/vm/live_console.ts";
import { CONSOLE_KINDS } from "../../../model/values/console.ts";
import { isUpgrade } from "../access/browser.ts";
import { consoleSocket } from "./console_socket.ts";
import { messageSchema, route } from "../request/route.ts";

const TITLES = { serial: "serial port", vnc: "VNC display" };

export const vmConsoleRoutes = CONSOLE_KINDS.map((kind) =>
  route({
    method: "get",
    path: `/vm/{vm}/console/${kind}`,
    role: "operator",
    summary: `Connect a WebSocket to a VM's ${TITLES[kind]}. A plain request says whether that would work`,
    reply: messageSchema,
    async handle(call) {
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
    },
  })
);
