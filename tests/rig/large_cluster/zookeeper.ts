/** One real ZooKeeper server on loopback. */

import { zookeeperAsker } from "../../../src/host/zookeeper/server_reports.ts";
import type { Config } from "../../../src/model/config/config.ts";
import { twinConfig } from "../../twins/config.ts";
import { freePort } from "../port.ts";
import type { Child, Scratch } from "./scratch.ts";

export function loopbackConfig(): Config {
  const config = twinConfig([], ["127.0.0.1"]);
  Object.assign(config.database.zookeeper, { port: freePort(), password: crypto.randomUUID(), session_timeout: 30 });
  return config;
}

export const dataFolderIn = ({ path }: Scratch): string => `${path}/zookeeper`;

/** Resolves when it serves. It goes on from the data of an earlier one in the same scratch. */
export async function startZooKeeper(scratch: Scratch, config: Config): Promise<Child> {
  const settings = {
    dataDir: dataFolderIn(scratch),
    clientPortAddress: "127.0.0.1",
    clientPort: config.database.zookeeper.port,
    maxClientCnxns: 0,
    "autopurge.purgeInterval": 1,
    "admin.enableServer": false,
    "4lw.commands.whitelist": "srvr,mntr",
  };
  const path = `${scratch.path}/zoo.cfg`;
  await Deno.writeTextFile(path, Object.entries(settings).map(([key, value]) => `${key}=${value}\n`).join(""));
  const server = scratch.start("zookeeper", [
    ...["java", "-Xmx1g", "-XX:-UsePerfData", "-XX:+UseSerialGC", "-Dorg.slf4j.simpleLogger.defaultLogLevel=warn"],
    ...["-cp", "/usr/share/java/slf4j-simple.jar:/usr/share/java/zookeeper.jar"],
    ...["-Dzookeeper.jmx.log4j.disable=true", "org.apache.zookeeper.server.ZooKeeperServerMain", path],
  ]);
  await scratch.until(
    "ZooKeeper serves",
    async () => /^Mode:/m.test(await zookeeperAsker(config)("127.0.0.1", "srvr")),
  );
  return server;
}
