/** ZooKeeper, through Apache's C client. */

import { NativeError } from "../../ffi/native_error.ts";
import { type HandleEvent, ZooKeeperHandle } from "../../ffi/zookeeper/handle.ts";
import { ZOO_ERROR, zookeeper } from "../../ffi/zookeeper/library.ts";
import type { Config } from "../../model/config/config.ts";
import { messageOf } from "../../model/refusal.ts";
import { sleep, systemClock } from "../clock.ts";
import { resolveHosts, serverHosts } from "./servers.ts";
import {
  type ZkConnector,
  ZkError,
  type ZkErrorCode,
  type ZkEvent,
  type ZkNode,
  type ZkOp,
  type ZkSession,
} from "./zookeeper.ts";

const ERROR_CODES: Record<number, ZkErrorCode> = {
  [ZOO_ERROR.noNode]: "no-node",
  [ZOO_ERROR.nodeExists]: "node-exists",
  [ZOO_ERROR.badVersion]: "bad-version",
  [ZOO_ERROR.notEmpty]: "not-empty",
  [ZOO_ERROR.noAuth]: "no-auth",
  [ZOO_ERROR.invalidAcl]: "no-auth",
  [ZOO_ERROR.authFailed]: "no-auth",
  [ZOO_ERROR.connectionLoss]: "connection-lost",
  [ZOO_ERROR.operationTimeout]: "connection-lost",
  [ZOO_ERROR.sessionMoved]: "connection-lost",
  [ZOO_ERROR.sessionExpired]: "expired",
  [ZOO_ERROR.invalidState]: "expired",
  [ZOO_ERROR.closing]: "expired",
};

/** A server answers a request of 1 MiB by dropping the connection, which would look like an outage. */
const MAX_MULTI_BYTES = 1_000_000;
/** Headers, and the ACL that the server adds. */
const OP_OVERHEAD_BYTES = 128;
const RETRY_MS = 1000;

function sizeOf(op: ZkOp): number {
  return OP_OVERHEAD_BYTES + new TextEncoder().encode(op.path + ("data" in op ? op.data : "")).length;
}

function nullIfMissing(error: unknown): null {
  if (error instanceof ZkError && error.code === "no-node") return null;
  throw error;
}

function toZkError(error: unknown, action: string): ZkError {
  const code = error instanceof NativeError && ERROR_CODES[error.code] || "other";
  const fix = code === "no-auth" ? ". Check database.zookeeper.username and password in pvc.conf." : "";
  return new ZkError(code, `Cannot ${action} in ZooKeeper: ${messageOf(error)}${fix}`);
}

class Session implements ZkSession {
  readonly #hosts: string[];
  readonly #ended = new AbortController();
  #handle: ZooKeeperHandle | undefined;
  #connected = false;
  #problem = "no server answers";

  constructor(private readonly config: Config, private readonly listener: (event: ZkEvent) => void) {
    this.#hosts = serverHosts(config, Deno.hostname());
    this.#open();
  }

  timeoutMs(): number {
    return this.#handle?.timeoutMs() ?? this.config.database.zookeeper.session_timeout * 1000;
  }

  get(path: string, watch: boolean): Promise<ZkNode | null> {
    return this.#request(`read ${path}`, (handle) => handle.get(path, watch)).catch(nullIfMissing);
  }

  children(path: string, watch: boolean): Promise<string[] | null> {
    return this.#request(`list ${path}`, (handle) => handle.children(path, watch)).catch(nullIfMissing);
  }

  multi(ops: readonly ZkOp[]): Promise<void> {
    const paths = ops.slice(0, 4).map(({ path }) => path).join(", ") + (ops.length > 4 ? " and more" : "");
    return this.#request(`change ${paths}`, (handle) => {
      const bytes = ops.reduce((sum, op) => sum + sizeOf(op), 0);
      if (bytes <= MAX_MULTI_BYTES) return handle.multi(ops);
      throw new Error(`the change is too large, at ${bytes} bytes where ${MAX_MULTI_BYTES} fit`);
    });
  }

  sync(): Promise<void> {
    return this.#request("catch up with the leader", (handle) => handle.sync());
  }

  async close(): Promise<void> {
    this.#ended.abort();
    await this.#handle?.close();
  }

  async #open(): Promise<void> {
    const { port, username, password, session_timeout } = this.config.database.zookeeper;
    const { signal } = this.#ended;
    const digest = password === undefined ? undefined : `${username}:${password}`;
    const sessionTimeoutMs = Math.round(session_timeout * 1000);
    while (!signal.aborted) {
      const addresses = await resolveHosts(this.#hosts);
      if (signal.aborted) return;
      try {
        if (addresses.length === 0) throw new Error("none of these names resolves");
        this.#handle = new ZooKeeperHandle({ addresses, port, sessionTimeoutMs, digest }, (event) => this.#on(event));
        this.#problem = "no server answers";
        return;
      } catch (error) {
        this.#problem = messageOf(error);
        await sleep(systemClock, RETRY_MS, signal);
      }
    }
  }

  #on(event: HandleEvent): void {
    if (event.type === "expired") this.#ended.abort();
    if (!("path" in event)) this.#connected = event.type === "connected";
    this.listener(event);
  }

  async #request<T>(action: string, send: (handle: ZooKeeperHandle) => Promise<T>): Promise<T> {
    if (this.#ended.signal.aborted) throw new ZkError("expired", `Cannot ${action}: the ZooKeeper session has ended`);
    if (!this.#connected || !this.#handle) {
      throw new ZkError("connection-lost", `Cannot reach ZooKeeper at ${this.#hosts.join(", ")}: ${this.#problem}`);
    }
    try {
      return await send(this.#handle);
    } catch (error) {
      throw toZkError(error, action);
    }
  }
}

/** Fails at once if the client library is not installed. */
export function zookeeperConnector(config: Config): ZkConnector {
  zookeeper();
  return (listener) => new Session(config, listener);
}
