/** A VM's interactive consoles. */

import { messageSchema } from "../../replies/message.ts";
import { spec } from "../../spec.ts";

export const vmConsoleSpecs = [
  spec({
    id: "vm.console.serial",
    method: "get",
    path: "/vm/{vm}/console/serial",
    role: "operator",
    summary: "Connect a WebSocket to a VM's serial port. A plain request says whether that would work",
    reply: messageSchema,
  }),
  spec({
    id: "vm.console.vnc",
    method: "get",
    path: "/vm/{vm}/console/vnc",
    role: "operator",
    summary: "Connect a WebSocket to a VM's VNC display. A plain request says whether that would work",
    reply: messageSchema,
  }),
] as const;
