/** One connection to Ceph. It is shut down when it has been retired and its last user has let go. */

import { cString } from "../library.ts";
import { CephError, check, ERRNO } from "./ceph_error.ts";
import type { Lane } from "./lane.ts";
import { rados } from "./library.ts";
import { pointerAt, stringAt, words } from "./memory.ts";

export interface SessionOptions {
  configFile: string;
  user: string;
  /** These win over the file. */
  settings: Record<string, string>;
  commandLane: Lane;
  volumeLane: Lane;
}

export interface CommandReply {
  output: string;
  /** What the `ceph` command prints on standard error. */
  remark: string;
}

/** Takes a buffer that librados allocated, given as its address and its length. */
function takeText(address: BigUint64Array, length: BigUint64Array): string {
  const pointer = pointerAt(address);
  if (!pointer) return "";
  const text = new TextDecoder().decode(Deno.UnsafePointerView.getArrayBuffer(pointer, Number(length[0])));
  rados().rados_buffer_free(pointer);
  return text;
}

/** As RBD spells its lockers and watchers. librados may add brackets, and a protocol such as `v2:`. */
function addressOf(handle: Deno.PointerValue): string {
  const slot = words(1);
  check(rados().rados_getaddrs(handle, slot));
  const text = stringAt(slot);
  rados().rados_buffer_free(pointerAt(slot));
  const [address] = /(\[[\da-f:.]+\]|\d+(\.\d+){3}):\d+\/\d+/.exec(text) ?? [];
  if (!address) throw new Error(`Ceph gives this client the address "${text}", which is not IP:PORT/NONCE`);
  return address;
}

export class RadosSession {
  #users = 1;
  #retired = false;

  /** `address` is `IP:PORT/NONCE`, and no other connection has it. */
  private constructor(readonly handle: Deno.PointerValue, readonly address: string, readonly options: SessionOptions) {}

  static connect(options: SessionOptions): Promise<RadosSession> {
    return options.commandLane.run(async () => {
      const slot = words(1);
      check(await rados().rados_create2(slot, cString("ceph"), cString(options.user), 0n));
      const handle = pointerAt(slot);
      try {
        const read = await rados().rados_conf_read_file(handle, cString(options.configFile));
        if (read < 0) throw new Error(`${options.configFile}: ${new CephError(-read).message}`);
        for (const [key, value] of Object.entries(options.settings)) {
          check(rados().rados_conf_set(handle, cString(key), cString(value)), `Ceph does not take ${key} = ${value}`);
        }
        const result = await rados().rados_connect(handle);
        if (result === -ERRNO.timedOut) throw new CephError(ERRNO.timedOut, "No monitor answers");
        if (result < 0) {
          const files = `${options.configFile} and ${options.settings.keyring}`;
          throw new Error(`Cannot connect as ${options.user}: ${new CephError(-result).message}. Check ${files}`);
        }
        return new RadosSession(handle, addressOf(handle), options);
      } catch (error) {
        await rados().rados_shutdown(handle);
        throw error;
      }
    });
  }

  get retired(): boolean {
    return this.#retired;
  }

  /** Keeps the connection until the result is disposed of. */
  keepOpen(): Disposable {
    if (this.#users === 0) throw new CephError(ERRNO.blocklisted, "The connection has ended");
    this.#users++;
    return { [Symbol.dispose]: () => void this.#release() };
  }

  async retire(): Promise<void> {
    if (this.#retired) return;
    this.#retired = true;
    await this.#release();
  }

  async #release(): Promise<void> {
    if (--this.#users === 0) await this.options.commandLane.runEventually(() => rados().rados_shutdown(this.handle));
  }

  /** Commands for the manager go this way too: the monitor passes them on, and its timeout covers them. */
  command(json: string, input = "", lane = this.options.commandLane): Promise<CommandReply> {
    return lane.run(async () => {
      // One buffer holds the list of one pointer and the text that it points to, so both live as long as the call.
      const text = cString(json);
      const list = words(1 + Math.ceil(text.length / 8));
      new Uint8Array(list.buffer).set(text, 8);
      list[0] = Deno.UnsafePointer.value(Deno.UnsafePointer.of(list)) + 8n;
      const out = [words(1), words(1), words(1), words(1)] as const;
      const data = cString(input);
      const result = await rados().rados_mon_command(this.handle, list, 1n, data, BigInt(data.length - 1), ...out);
      const reply = { output: takeText(out[0], out[1]), remark: takeText(out[2], out[3]).trim() };
      check(result, reply.remark);
      return reply;
    });
  }

  async awaitLatestMap(): Promise<void> {
    check(await this.options.commandLane.run(() => rados().rados_wait_for_latest_osdmap(this.handle)));
  }

  /** As of the OSD map that this connection has. Null if there is no such pool. */
  async poolId(name: string): Promise<number | null> {
    const id = await this.options.volumeLane.run(() => rados().rados_pool_lookup(this.handle, cString(name)));
    return Number(id) === -ERRNO.missing ? null : check(id);
  }
}
