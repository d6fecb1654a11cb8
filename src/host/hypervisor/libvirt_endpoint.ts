/** One libvirtd as its callers see it: deadlines, and errors of our own kinds. */

import { connect } from "node:net";
import type { Target } from "../../ffi/libvirt/connections.ts";
import { hasCode, VIR_ERROR } from "../../ffi/libvirt/library.ts";
import { NativeError } from "../../ffi/native_error.ts";
import { messageOf } from "../../model/refusal.ts";
import { systemClock, withDeadline } from "../clock.ts";
import { HypervisorError } from "./hypervisor.ts";

const PORTS: Record<string, number> = { "qemu+tls:": 16514, "qemu+tcp:": 16509 };
const KNOCK_TIMEOUT_MS = 3000;

function toHypervisorError(error: unknown): HypervisorError {
  if (error instanceof HypervisorError) return error;
  const answered = error instanceof NativeError && !hasCode(error, VIR_ERROR.noConnect);
  return new HypervisorError(answered ? "refused" : "unreachable", messageOf(error).trim());
}

/** Connects and hangs up. Only a libvirtd that is running hangs up in return; the kernel alone would not. */
function knock(host: string, port: number): Promise<void> {
  const socket = connect({ host, port });
  const hungUp = new Promise<void>((resolve, reject) => {
    socket.on("error", reject).on("connect", () => socket.on("error", () => {}).end()).on("end", resolve).resume();
  });
  return withDeadline(systemClock, KNOCK_TIMEOUT_MS, hungUp, () => new Error(`libvirt on ${host} does not answer`))
    .finally(() => socket.destroy());
}

export class LibvirtEndpoint {
  #overdueCalls = 0;

  /** `maxOverdueCalls` keeps a call that is made on a timer from taking every Worker while libvirtd hangs. */
  constructor(readonly uri: string, private readonly limits = { maxOverdueCalls: Infinity }) {}

  /** With no `timeoutMs`, it waits for as long as libvirtd lives. */
  async call<T>(timeoutMs: number | undefined, action: (target: Target) => Promise<T>): Promise<T> {
    const target = { uri: this.uri, abandoned: new Int32Array(new SharedArrayBuffer(4)) };
    const work = this.#whenWorthTrying().then(() => action(target));
    const giveUp = (): Error => {
      Atomics.store(target.abandoned, 0, 1);
      this.#overdueCalls++;
      work.catch(() => {}).finally(() => this.#overdueCalls--);
      return new Error(`libvirt at ${this.uri} did not answer within ${Number(timeoutMs) / 1000} s`);
    };
    try {
      return await (timeoutMs === undefined ? work : withDeadline(systemClock, timeoutMs, work, giveUp));
    } catch (error) {
      throw toHypervisorError(error);
    }
  }

  /** Connecting to a silent peer holds a Worker for minutes and cannot be cancelled, so we do not pile those up. */
  async #whenWorthTrying(): Promise<void> {
    if (this.#overdueCalls === 0) return;
    if (this.#overdueCalls >= this.limits.maxOverdueCalls) throw new Error(`libvirt at ${this.uri} does not answer`);
    const { protocol, hostname } = new URL(this.uri);
    const port = PORTS[protocol];
    if (port !== undefined) await knock(hostname, port);
  }
}
