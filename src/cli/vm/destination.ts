/** The cluster that a command sends a VM to. */

import type { Command } from "@commander-js/extra-typings";
import { Refusal } from "../../model/refusal.ts";
import type { Cli } from "../cli.ts";
import { readConnections } from "../client/connection_store.ts";
import { endpointOf, readCaFile, trustOf } from "../client/endpoint.ts";
import { noWaitOption, waitOption } from "../command.ts";

export const DESTINATION = "a stored connection, or the URL of an API, as this cluster's primary reaches it";

export interface DestinationOptions {
  destinationApiKey?: string;
  destinationPool?: string;
  destinationCaFile?: string;
}

export function withDestinationOptions(command: Command<[string]>) {
  return command
    .option("-k, --destination-api-key <key>", "its API key, if that is not stored")
    .option("-p, --destination-pool <pool>", "the pool for the volumes (default: one of the same name)")
    .option("--destination-ca-file <file>", "its ca.pem, if that is not stored")
    .addOption(waitOption()).addOption(noWaitOption());
}

export async function destinationParams({ terminal }: Cli, name: string, options: DestinationOptions) {
  const stored = (await readConnections(terminal)).get(name);
  if (!stored && !/^https?:\/\//i.test(name)) {
    throw new Refusal("missing", `"${name}" is neither a URL nor a connection. "pvc connection list" shows them.`);
  }
  const endpoint = stored
    ? await endpointOf(terminal, name, stored)
    : { url: name.replace(/^(\w+:\/\/[^/]+)\/*$/, "$1/api/v1"), apiKey: undefined, ...await trustOf(terminal) };
  const apiKey = options.destinationApiKey ?? endpoint.apiKey;
  if (!stored && apiKey === undefined) {
    throw new Refusal("invalid", `Give the key for ${name} with --destination-api-key.`);
  }
  // PVC_CA_FILE is for the cluster that this command talks to, so it says nothing about another.
  const storedCa = stored && "ca_certificate" in stored ? stored.ca_certificate : undefined;
  return {
    destination_api_uri: endpoint.url,
    destination_api_key: apiKey ?? "",
    destination_api_verify_ssl: endpoint.verifiesTls,
    destination_api_ca: options.destinationCaFile ? await readCaFile(options.destinationCaFile) : storedCa,
    destination_storage_pool: options.destinationPool,
  };
}
