/** The serial console, on xterm.js. */

import { FitAddon } from "@xterm/addon-fit";
import { Terminal } from "@xterm/xterm";
import xtermCss from "@xterm/xterm/css/xterm.css" with { type: "text" };
import { api } from "../data/api.ts";
import { withoutTerminalCodes } from "../parts/log.tsx";
import { type Device, mayTakeFocus, type Mounting } from "./device.ts";
import { strictDocument } from "./strict_document.ts";

const EARLIER_LINES = 200;
/** The lines from the log are grey, since a moment of output may be missing after them. */
const [GREY, PLAIN] = ["\x1b[38;5;248m", "\x1b[0m"];

export async function mount({ element, vmName }: Mounting): Promise<Device> {
  const earlier = await api.call("vm.log.get", { vm: vmName, lines: EARLIER_LINES, exact: true })
    .catch(() => ({ data: "" }));
  const strict = strictDocument();
  strict.addStyle(xtermCss);
  const terminal = new Terminal({
    documentOverride: strict.document,
    convertEol: true,
    fontFamily: getComputedStyle(element).getPropertyValue("--mono"),
    fontSize: 13,
    lineHeight: 1.15,
    scrollback: 5000,
    theme: { background: "#0d1015", foreground: "#d9dee7" },
  });
  const fit = new FitAddon();
  terminal.loadAddon(fit);
  strict.standingIn(() => terminal.open(element));
  const resizes = new ResizeObserver(() => fit.fit());
  resizes.observe(element);
  fit.fit();
  // Played back, a question to the terminal in the log would have its answer typed into the guest.
  terminal.write(GREY + withoutTerminalCodes(earlier.data) + PLAIN);
  // Some guests end lines with a bare line feed. To a program that places the cursor, that means only "down".
  terminal.parser.registerCsiHandler({ final: "H" }, () => terminal.options.convertEol = false);

  let socket: WebSocket | undefined;
  const send = (bytes: Uint8Array<ArrayBuffer>): void =>
    void (socket?.readyState === WebSocket.OPEN && socket.send(bytes));
  terminal.onData((text) => send(new TextEncoder().encode(text)));
  terminal.onBinary((text) => send(Uint8Array.from(text, (character) => character.charCodeAt(0))));
  return {
    attach(given) {
      socket = given;
      socket.onmessage = ({ data }) => terminal.write(new Uint8Array(data));
      if (mayTakeFocus()) terminal.focus();
    },
    commands: {},
    dispose() {
      resizes.disconnect();
      terminal.dispose();
      strict.dispose();
    },
  };
}
