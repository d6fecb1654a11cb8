/** The node that a command is about. */

import { Argument } from "@commander-js/extra-typings";
import { Refusal } from "../../model/refusal.ts";
import type { NodeReply } from "../../protocol/replies/node.ts";
import type { Cli } from "../cli.ts";
import { command, type Group } from "../command.ts";

/** The name that this host has if it is a node. */
export function thisHost(): string {
  return Deno.hostname().replace(/\..*/, "");
}

/** A command whose first argument is a node, and which means this host if that is left out. */
export function nodeCommand(parent: Group, name: string, summary: string, ...examples: [string, ...string[]]) {
  const node = new Argument("[node]", "the node's name").default(thisHost(), "this host");
  return command(parent, name, summary, ...examples).addArgument(node);
}

export async function fetchNode(cli: Cli, name: string): Promise<NodeReply> {
  const node = (await cli.api.call("node.get", { node: name })).find((node) => node.name === name);
  if (!node) throw new Refusal("missing", `There is no node "${name}". "pvc node list" shows the names.`);
  return node;
}
