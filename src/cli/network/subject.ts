/** The network that a command is about. */

import { Refusal } from "../../model/refusal.ts";
import type { VfReply } from "../../protocol/replies/sriov.ts";
import type { Cli } from "../cli.ts";
import { command, type Group } from "../command.ts";

export function networkCommand(parent: Group, name: string, summary: string, ...examples: [string, ...string[]]) {
  return command(parent, name, summary, ...examples).argument("<network>", "its VNI or description");
}

/** An empty list and a misspelt network are both 404, and only the first is no error. */
export async function listedOn<Item>(cli: Cli, name: string, items: Item[]): Promise<Item[]> {
  if (items.length === 0) await cli.api.call("network.get", { vni: name });
  return items;
}

export async function fetchVf(cli: Cli, node: string, name: string): Promise<VfReply> {
  const [vf] = await cli.api.call("sriov.vf.get", { node, vf: name });
  if (!vf) throw new Refusal("missing", `${node} has no VF "${name}".`);
  return vf;
}
