/** Asks a node's libvirt whether it would take a domain's XML, by defining a stand-in and removing that again. */

import type { Config } from "../../model/config/config.ts";
import { libvirtUri } from "../../model/config/node_identity.ts";
import { editDomain, withName } from "../../model/domain/edits.ts";
import { attribute, child, childElements, ensureChild, takeOut } from "../../model/text/xml.ts";
import { tryProgram } from "../program.ts";

/** Always the same, so a stand-in that a crash has left is replaced by the next. It is never started. */
const UUID = "7e57ed00-0000-4000-8000-000000000000";
const NAME = `pvc-trial-${UUID}`;
const TIMEOUT_MS = 5000;

/** Resolves to libvirt's complaint. A libvirt that does not answer has none. */
export type TryDomainXml = (node: string, xml: string) => Promise<string | undefined>;

/** Whether a node has KVM, or a program at some path, is no property of the XML. */
function standIn(config: Config, xml: string): string {
  return editDomain(withName(xml, NAME), (root) => {
    if (attribute(root, "type") === "kvm") root.setAttribute("type", config.hypervisor.domain_type);
    childElements(child(root, "devices"), "emulator").forEach(takeOut);
    ensureChild(root, "uuid").textContent = UUID;
    const entries = childElements(root, "sysinfo").flatMap((one) => childElements(child(one, "system"), "entry"));
    entries.filter((entry) => attribute(entry, "name") === "uuid").forEach(takeOut);
  });
}

export function domainXmlTrier(config: Config): TryDomainXml {
  return async (node, xml) => {
    const commands = `define /dev/stdin; undefine ${UUID} --keep-nvram`;
    const options = { input: standIn(config, xml), env: { LC_ALL: "C" }, timeoutMs: TIMEOUT_MS };
    const result = await tryProgram("virsh", ["--connect", libvirtUri(config, node), commands], options)
      .catch(() => undefined);
    const complaint = /^error: Failed to define domain from .*\nerror: (.+)/m.exec(result?.stderr ?? "")?.[1];
    if (complaint && /End of file|Cannot (recv|write) data|keepalive|socket is closed/.test(complaint)) {
      return undefined;
    }
    return complaint?.replace(/^(XML error|unsupported configuration|internal error|operation failed): /, "");
  };
}
