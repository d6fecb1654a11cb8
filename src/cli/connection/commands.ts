/** `pvc connection`: the clusters that this user can name with `-c`. */

import { checkName } from "../../model/values/names.ts";
import { Refusal } from "../../model/refusal.ts";
import type { Cli } from "../cli.ts";
import { changeConnections, noSuchConnection, type RemoteConnection } from "../client/connection_store.ts";
import { DEFAULT_PORT, readCaFile, urlOf } from "../client/endpoint.ts";
import { command, type Group, wholeNumber } from "../command.ts";
import { readTextFile } from "../files.ts";
import { addListCommands } from "./list.ts";

async function keyOnInput(cli: Cli): Promise<string> {
  const key = (await readTextFile(cli, "-")).trim();
  if (/^\P{Cc}+$/u.test(key)) return key;
  throw new Refusal("invalid", "The standard input is empty, or has several lines. Give the API key alone.");
}

export function addCommands(connection: Group, cli: Cli): void {
  command(
    connection,
    "add",
    "Store a connection, or replace the one of that name",
    `pvc connection add production -a 10.0.0.250 --ca-file ca.pem -k - < api-token`,
  )
    .argument("<name>", "what to call it after -c")
    .option("-d, --description <text>", "a note for the list", "N/A")
    .requiredOption("-a, --address <host>", "the cluster's upstream floating address, or a name for it")
    .option("-p, --port <port>", "the API's port", wholeNumber(1, 65535), DEFAULT_PORT)
    .option("-k, --api-key <key>", "the API key; - reads it from standard input")
    .option("-s, --ssl", "connect with TLS")
    .option("-S, --no-ssl", "connect without TLS (the default, unless --ca-file is given)")
    .option("--ca-file <file>", "connect with TLS, and trust only this CA")
    .action(async (name, { description, address, port, apiKey, ssl, caFile }) => {
      checkName(name, "connection name");
      if (caFile && ssl === false) throw new Refusal("invalid", "--ca-file needs TLS. Leave out --no-ssl.");
      const added: RemoteConnection = {
        description,
        host: address,
        port,
        scheme: ssl || caFile ? "https" : "http",
        api_key: apiKey === "-" ? await keyOnInput(cli) : apiKey ?? null,
        ca_certificate: caFile && await readCaFile(caFile),
      };
      if (/[/@?#\s]|^$/.test(address) || !URL.canParse(urlOf(added))) {
        throw new Refusal("invalid", `"${address}" is not a host. Give a name or an address alone, with no port.`);
      }
      let verb = "Added";
      await changeConnections(cli.terminal, (connections) => {
        if (connections.has(name)) verb = "Replaced";
        connections.set(name, added);
      });
      cli.print(`${verb} the connection "${name}" (${urlOf(added)}).`);
    });

  command(connection, "remove", "Forget a stored connection", "pvc connection remove production")
    .argument("<connection>", "the connection's name")
    .action(async (name) => {
      await changeConnections(cli.terminal, (connections) => {
        if (connections.delete(name)) return;
        throw noSuchConnection(name);
      });
      cli.print(`Removed the connection "${name}".`);
    });

  addListCommands(connection, cli);
}
