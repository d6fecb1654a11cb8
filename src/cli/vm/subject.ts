/** The VM that a command is about. */

import { canonicalUuid } from "../../model/values/names.ts";
import { Refusal } from "../../model/refusal.ts";
import type { Message } from "../../protocol/replies/message.ts";
import type { VmReply } from "../../protocol/replies/vm.ts";
import type { Cli } from "../cli.ts";
import { command, type Group } from "../command.ts";

/** A command whose first argument is a VM. */
export function vmCommand(parent: Group, name: string, summary: string, ...examples: [string, ...string[]]) {
  return command(parent, name, summary, ...examples).argument("<vm>", "the VM's name or UUID");
}

/** The API reads a name that no VM has as an expression, which must never lead a command to another VM. */
export async function fetchVm(cli: Cli, name: string): Promise<VmReply> {
  const vms = await cli.api.call("vm.get", { vm: name });
  const vm = vms.find((vm) => vm.name === name || vm.uuid === canonicalUuid(name));
  if (!vm) throw new Refusal("missing", `There is no VM "${name}". "pvc vm list" shows the names.`);
  return vm;
}

export function shouldRun({ state }: VmReply): boolean {
  return ["start", "restart", "migrate", "unmigrate"].includes(state);
}

/** For a change that a running VM gets only at its next boot. */
export async function askToRestart(cli: Cli, vm: VmReply, yes: boolean | undefined): Promise<boolean> {
  return shouldRun(vm) && await cli.ask(`Restart VM "${vm.name}" to apply the change?`, yes, "--no-restart");
}

/** Stores an edit of `vm.xml`, unless someone else has changed that since it was read. */
export async function replaceXml(cli: Cli, vm: VmReply, xml: string, restart: boolean): Promise<Message> {
  const digest = new Uint8Array(await crypto.subtle.digest("SHA-256", new TextEncoder().encode(vm.xml)));
  return cli.api.call("vm.modify", { vm: vm.uuid, xml, restart, expected_xml_sha256: digest.toHex() });
}
