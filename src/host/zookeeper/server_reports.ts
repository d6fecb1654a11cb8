/** What a ZooKeeper server says of itself, asked by a four-letter word and without a session. */

import { connect } from "node:net";
import type { Config } from "../../model/config/config.ts";
import { serverHost } from "./servers.ts";

const TIMEOUT_MS = 3000;

/** `coordinator` is an entry of `cluster.coordinator_nodes`. */
export type AskZooKeeper = (coordinator: string, word: "srvr" | "mntr") => Promise<string>;

export function zookeeperAsker(config: Config): AskZooKeeper {
  return (coordinator, word) =>
    new Promise((resolve, reject) => {
      const socket = connect(config.database.zookeeper.port, serverHost(config, coordinator));
      const timer = setTimeout(() => socket.destroy(new Error(`no answer in ${TIMEOUT_MS / 1000} s`)), TIMEOUT_MS);
      let report = "";
      socket.setEncoding("utf8").on("data", (text) => report += text).on("error", reject).on("close", () => {
        clearTimeout(timer);
        resolve(report);
      });
      socket.write(word);
    });
}
