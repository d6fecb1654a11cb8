/** VMs on the wire. */

import { snapshotDetails } from "../../../cluster/snapshot/vm_detail.ts";
import { vmDetail } from "../../../model/backup/vm_detail.ts";
import { describeDomain, type DomainDescription, parseDomain } from "../../../model/domain/read.ts";
import type { VmStats } from "../../../model/records/node.ts";
import type { Vm, VmMeta, VmStatus } from "../../../model/records/vm.ts";
import { compactXml } from "../../../model/text/xml_layout.ts";
import { failureOf, mayBeRunning, vmState } from "../../../policy/vm_state.ts";
import type { TagReply, VmReply } from "../../../protocol/replies/vm.ts";
import { NODE_STATS, VM_STATUS } from "../../../store/collections.ts";
import type { Reader } from "../../../store/transaction.ts";

interface Rendering {
  domain: DomainDescription;
  xml: string;
}

/** The store keeps a record's identity until it changes, so XML is parsed once for each change. */
const renderings = new WeakMap<Vm, Rendering>();

export function renderingOf(vm: Vm): Rendering {
  let rendering = renderings.get(vm);
  if (!rendering) {
    const root = parseDomain(vm.xml);
    renderings.set(vm, rendering = { domain: describeDomain(root), xml: compactXml(root) });
  }
  return rendering;
}

export function tagReplies({ tags }: Vm): TagReply[] {
  return tags.map((tag) => ({ name: tag.name, type: tag.type, protected: tag.protected }));
}

export function placementReply(meta: VmMeta): Pick<VmReply, "anti_affinity" | "priority" | "on_poweroff"> {
  const { antiAffinity, priority, onPoweroff } = meta;
  const on_poweroff = onPoweroff === "stop" ? onPoweroff : undefined;
  return { anti_affinity: antiAffinity ?? undefined, priority: priority || undefined, on_poweroff };
}

export function stateOf(reader: Reader, vm: Vm): string {
  return vmState(vm, reader.get(VM_STATUS, vm.uuid));
}

export function statsOf(reader: Reader, vm: Vm, status: VmStatus | undefined): VmStats | undefined {
  return mayBeRunning(status) ? reader.get(NODE_STATS, vm.owner)?.vms[vm.uuid] : undefined;
}

export function vmReply(reader: Reader, vm: Vm, snapshots = snapshotDetails(reader, vm, Date.now())): VmReply {
  const { domain, xml } = renderingOf(vm);
  const status = reader.get(VM_STATUS, vm.uuid);
  const detail = vmDetail(vm, domain, snapshots, statsOf(reader, vm, status));
  return Object.assign(detail, { state: vmState(vm, status), failed_reason: failureOf(vm, status) ?? "", xml });
}
