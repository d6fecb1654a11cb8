/** The real ZooKeeper client, with a relay on loopback between it and this host's server. */

import { once } from "node:events";
import { type AddressInfo, connect, createServer, type Server, type Socket } from "node:net";
import { systemClock } from "../../../src/host/clock.ts";
import { zookeeperConnector } from "../../../src/host/zookeeper/client.ts";
import type { ZkSession } from "../../../src/host/zookeeper/zookeeper.ts";
import type { Config } from "../../../src/model/config/config.ts";
import { nodeAddress, nodeNameOf } from "../../../src/model/config/node_identity.ts";
import { eventually } from "../suite.ts";
import type { Wire, ZooKeeperSubject } from "../zookeeper_contract.ts";

/** More than any rule opens. They listen beforehand, because `open` cannot wait. */
const RELAYS = 3;

export async function relay(
  config: Config,
  cleanUp: AsyncDisposableStack,
): Promise<Wire & { server: Server; port: number }> {
  let silenced: "replies" | "everything" | undefined;
  const sockets = new Set<Socket>();
  const hangUp = (): void => sockets.forEach((socket) => socket.destroy());
  const server = createServer((client) => {
    const zooKeeper = connect(
      config.database.zookeeper.port,
      nodeAddress(config, "cluster", nodeNameOf(Deno.hostname())),
    );
    client.on("data", (data) => silenced !== "everything" && zooKeeper.write(data));
    zooKeeper.on("data", (data) => !silenced && client.write(data));
    for (const [socket, other] of [[client, zooKeeper], [zooKeeper, client]] as const) {
      sockets.add(socket);
      socket.on("error", () => {}).on("close", () => !silenced && other.end());
    }
  });
  await once(server.listen(0, "127.0.0.1"), "listening");
  cleanUp.defer(() => {
    server.close();
    hangUp();
  });
  return {
    server,
    port: (server.address() as AddressInfo).port,
    silence: (what) => silenced = what,
    mend() {
      // A stream that has lost bytes is of no more use.
      hangUp();
      silenced = undefined;
    },
  };
}

async function removeTree(session: ZkSession, path: string): Promise<void> {
  for (const child of await session.children(path, false) ?? []) await removeTree(session, `${path}/${child}`);
  if (await session.get(path, false)) await session.multi([{ op: "delete", path, version: -1 }]);
}

export async function realZooKeeper(config: Config, cleanUp: AsyncDisposableStack): Promise<ZooKeeperSubject> {
  const root = `/contract-${crypto.randomUUID()}`;
  cleanUp.defer(async () => {
    let isConnected = false;
    const session = zookeeperConnector(config)(({ type }) => isConnected = type === "connected");
    await eventually(systemClock, "connected", () => isConnected);
    await removeTree(session, root);
    await session.close();
  });
  const wires = await Promise.all(Array.from({ length: RELAYS }, () => relay(config, cleanUp)));
  return {
    clock: systemClock,
    root,
    open(listener) {
      const wire = wires.pop()!;
      const relayed = structuredClone(config);
      relayed.cluster.coordinator_nodes = ["127.0.0.1"];
      relayed.database.zookeeper.port = wire.port;
      const session = zookeeperConnector(relayed)(listener);
      cleanUp.defer(() => session.close());
      return { session, wire };
    },
  };
}
