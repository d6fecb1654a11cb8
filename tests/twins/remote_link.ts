/** HTTP over the upstream network, from any process to the real API of another twin cluster. */

import type { Cluster } from "../../src/cluster/cluster.ts";
import { sleep, withDeadline } from "../../src/host/clock.ts";
import type { RemoteOptions } from "../../src/host/remote_api.ts";
import { Refusal } from "../../src/model/refusal.ts";
import { Client } from "../../src/protocol/client.ts";
import { type RawReply, refusalIn } from "../../src/protocol/refusals.ts";
import { type Api, createApi } from "../../src/roles/api/server/app.ts";
import { ROUTES } from "../../src/roles/api/routes/all.ts";
import type { Running, TwinCluster } from "./cluster.ts";
import type { Process } from "./world.ts";

const CONNECT_TIMEOUT_MS = 10_000;
const SILENCE_MS = 120_000;
const RETRANSMIT_MS = 500;

/** Those that a sender calls. A router of all of them would cost more than the rest of a seed. */
const SERVED = ROUTES.filter(({ path }) =>
  /^\/(|status|vm\/\{vm\}(\/state|\/snapshot(\/receive.*)?)?|storage\/ceph\/(volume|snapshot)\/.*)$/.test(path)
);

interface Connection {
  client: Process;
  server: Process;
  isClosed: boolean;
}

export class RemoteLink {
  delayMs: () => number = () => 0;
  readonly #apis = new WeakMap<Running, Api>();
  readonly #open = new Set<Connection>();

  constructor(private readonly far: TwinCluster) {}

  /** Breaks every connection, as a proxy's restart does. The server goes on with a request that it has whole. */
  reset(): void {
    for (const connection of this.#open) connection.isClosed = true;
  }

  connect(client: Process): Cluster["reachCluster"] {
    return ({ url }, signal) =>
      new Client<RemoteOptions>({
        inQuery: true,
        send: async ({ method, target }, options = {}) => {
          const reply = await this.#exchange(client, { url, method, target }, options, signal);
          if (reply.status < 300 || (reply.status === 404 && method === "GET")) return reply;
          throw new Refusal("failed", `${url} answered: ${refusalIn(reply).message}`);
        },
      });
  }

  /** Resolves, in `at`, once a packet has got through. A closed connection shows only when the other host can say so. */
  async #cross(connection: Connection, at: Process): Promise<void> {
    const { client, server } = connection;
    await sleep(at.clock, this.delayMs());
    while (!at.world.canTalk(client.host, server.host, "upstream")) await sleep(at.clock, RETRANSMIT_MS);
    if (connection.isClosed || !client.isAlive || !server.isAlive) throw new Error("connection reset by peer");
  }

  async #serve(connection: Connection, api: Api, url: string, method: string, { body }: RemoteOptions) {
    const chunks = await Array.fromAsync(body?.chunks ?? []);
    const pull = async (controller: ReadableStreamDefaultController<Uint8Array>): Promise<void> => {
      await this.#cross(connection, connection.server);
      if (chunks.length === 0) controller.close();
      for (const chunk of chunks.splice(0, 3)) controller.enqueue(chunk);
    };
    const upload = body && { headers: { "Content-Type": body.type }, body: new ReadableStream({ pull }) };
    const response = await api.fetch(new Request(url, { method, ...upload }));
    return { status: response.status, text: await response.text() };
  }

  async #exchange(
    client: Process,
    { url, method, target }: { url: string; method: string; target: string },
    options: RemoteOptions,
    signal: AbortSignal,
  ): Promise<RawReply> {
    const { far } = this;
    const { host } = far.node(far.names[0]!);
    const noReply = (cause: string): Refusal => new Refusal("failed", `No reply from ${url}: ${cause}.`);
    for (let waitedMs = 0; !client.world.canTalk(client.host, host, "upstream"); waitedMs += RETRANSMIT_MS) {
      if (waitedMs >= CONNECT_TIMEOUT_MS) throw noReply("nothing moved for 10 s");
      await sleep(client.clock, RETRANSMIT_MS, signal);
      signal.throwIfAborted();
    }
    signal.throwIfAborted();
    const running = far.start(host.name, "api");
    const connection = { client, server: running.process, isClosed: false };
    this.#open.add(connection);
    const { promise, resolve, reject } = Promise.withResolvers<RawReply>();
    const fail = ({ message }: Error): void => reject(noReply(message));
    void running.process.call(this.delayMs(), () => {}).then(async () => {
      await running.cluster.store.waitFor(() => true, { timeoutMs: 2000 });
      const api = this.#apis.getOrInsertComputed(running, () => createApi(running.cluster, SERVED));
      const reply = await this.#serve(connection, api, url + target, method, options);
      this.#cross(connection, client).then(() => resolve({ ...reply, server: url }), fail);
    });
    const watchForReset = async (): Promise<void> => {
      while (this.#open.has(connection)) await sleep(client.clock, 1000).then(() => this.#cross(connection, client));
    };
    watchForReset().catch(fail);
    const onAbort = (): void => reject(signal.reason);
    signal.addEventListener("abort", onAbort);
    try {
      return await withDeadline(client.clock, options.silenceMs ?? SILENCE_MS, promise, () => noReply("nothing moved"));
    } finally {
      signal.removeEventListener("abort", onAbort);
      connection.isClosed = true;
      this.#open.delete(connection);
    }
  }
}
