/** The network that a command is about. */

import type { Params } from "../../model/api_params.ts";
import type { Cli } from "../cli.ts";
import { apiPath } from "../client/api_client.ts";
import { command, type Group } from "../command.ts";

export function networkCommand(parent: Group, name: string, summary: string, ...examples: [string, ...string[]]) {
  return command(parent, name, summary, ...examples).argument("<network>", "its VNI or description");
}

export function listOn<Item>(cli: Cli, name: string, kind: "lease" | "acl", params: Params): Promise<Item[]> {
  return cli.api.listOf(apiPath`/network/${name}`, apiPath`/network/${name}/${kind}`, params);
}
