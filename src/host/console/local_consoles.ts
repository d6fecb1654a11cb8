/** The consoles of this host's guests. QEMU writes the serial log itself, so an open console takes nothing from that. */

import { closeSync, constants, openSync } from "node:fs";
import { Socket } from "node:net";
import type { Duplex } from "node:stream";
import { ReadStream } from "node:tty";
import { LOCAL_URI } from "../../ffi/libvirt/connections.ts";
import { WorkerPool } from "../../ffi/worker_pool.ts";
import { consolesOf, type DomainConsoles } from "../../model/domain/consoles.ts";
import { LibvirtEndpoint } from "../hypervisor/libvirt_endpoint.ts";
import type { OpenConsole } from "./relay_server.ts";
import { SharedPort } from "./shared_port.ts";

const CALL_TIMEOUT_MS = 5000;

function openTerminal(path: string): Duplex {
  // As our controlling terminal, it would end this process with its QEMU.
  const descriptor = openSync(path, constants.O_RDWR | constants.O_NOCTTY | constants.O_NONBLOCK);
  try {
    return new ReadStream(descriptor);
  } finally {
    // The stream has opened one of its own.
    closeSync(descriptor);
  }
}

export function localConsoles(): { open: OpenConsole; close(): Promise<void> } {
  const pool = new WorkerPool("libvirt", { maxWorkers: 2 });
  const libvirt = new LibvirtEndpoint(LOCAL_URI);
  const ports = new Map<string, SharedPort>();
  const turns = new Map<string, Promise<unknown>>();

  async function find(uuid: string): Promise<DomainConsoles> {
    const xml = await libvirt.call(CALL_TIMEOUT_MS, (target) => pool.call("liveXml", [target, uuid]));
    if (xml === null) throw new Error("it is not running");
    return consolesOf(xml);
  }

  async function openSerial(uuid: string): Promise<Duplex> {
    const shared = ports.get(uuid);
    if (shared?.isOpen) return shared.join();
    const { serialPath } = await find(uuid);
    if (!serialPath) throw new Error(`it has no serial port. Add <serial type="pty"/> to its XML, and restart it`);
    const device = openTerminal(serialPath);
    const port = new SharedPort(device);
    // Had its QEMU gone just then, the path could have passed to another guest.
    const later = await find(uuid).catch(() => undefined);
    if (later?.serialPath !== serialPath || !port.isOpen) {
      device.destroy();
      throw new Error("it has just stopped");
    }
    ports.set(uuid, port);
    device.on("close", () => ports.get(uuid) === port && ports.delete(uuid));
    return port.join();
  }

  async function openVnc(uuid: string): Promise<Duplex> {
    const { vncIndex } = await find(uuid);
    if (vncIndex === undefined) {
      throw new Error(`it has no display. Add <graphics type="vnc"/> to its XML, and restart it`);
    }
    return await libvirt.call(CALL_TIMEOUT_MS, async (target) => {
      const fd = await pool.call("openDisplay", [target, uuid, vncIndex]);
      const socket = new Socket({ fd, readable: true, writable: true });
      return Atomics.load(target.abandoned, 0) === 0 ? socket : socket.destroy();
    });
  }

  return {
    open({ uuid, kind }) {
      if (kind === "vnc") return openVnc(uuid);
      // Two readers of one terminal would each get half of its output.
      const opened = (turns.get(uuid) ?? Promise.resolve()).then(() => openSerial(uuid));
      const turn: Promise<unknown> = opened.catch(() => {}).then(() => turns.get(uuid) === turn && turns.delete(uuid));
      turns.set(uuid, turn);
      return opened;
    },
    close: () => pool.close(),
  };
}
