/** A connection to Ceph that is made on first use, and made again once it has been retired. */

import { RadosSession, type SessionOptions } from "../../ffi/ceph/rados_session.ts";

export class RadosConnection {
  #session: RadosSession | undefined;
  #connecting: Promise<RadosSession> | undefined;
  #closed = false;

  constructor(private readonly options: SessionOptions) {}

  async session(): Promise<RadosSession> {
    if (this.#closed) throw new Error("This process is stopping");
    if (this.#session && !this.#session.retired) return this.#session;
    this.#connecting ??= RadosSession.connect(this.options).finally(() => this.#connecting = undefined);
    return this.#session = await this.#connecting;
  }

  /** If the present session has this address, the next call gets a new one. */
  drop(address: string): void {
    if (this.#session?.address === address) void this.#session.retire();
  }

  async close(): Promise<void> {
    this.#closed = true;
    void this.#connecting?.then((session) => session.retire(), () => {});
    await this.#session?.retire();
  }
}
