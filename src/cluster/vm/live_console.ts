/** Opens a console of a running VM, on whichever node has it. */

import type { Duplex } from "node:stream";
import { dialConsole } from "../../host/console/relay_client.ts";
import { libvirtKeys, RELAY_PORT } from "../../host/console/relay_wire.ts";
import type { ConsoleKind } from "../../model/values/console.ts";
import { nodeHostname } from "../../model/config/node_identity.ts";
import type { Vm } from "../../model/records/vm.ts";
import { Refusal } from "../../model/refusal.ts";
import { mayBeRunning, ownerStatus } from "../../policy/vm_state.ts";
import { NODES, VM_STATUS, VMS } from "../../store/collections.ts";
import type { Cluster } from "../cluster.ts";
import { cannot } from "./find.ts";

/** Resolves to the console, paused. It closes when the VM stops or leaves its node, even if that node is silent. */
export async function openLiveConsole({ config, store }: Cluster, vm: Vm, kind: ConsoleKind): Promise<Duplex> {
  const { uuid, owner, epoch } = vm;
  const refusal = (problem: string): Refusal => cannot("open the console of", vm, problem);
  if (!mayBeRunning(ownerStatus(vm, store.entry(VM_STATUS, uuid)?.value))) throw refusal("it is not running");
  const isFenced = (): boolean => !!store.entry(NODES, owner)?.value?.fence;
  if (isFenced()) throw refusal(`its node ${owner} is down`);
  const address = { host: nodeHostname(config, "cluster", owner), port: RELAY_PORT };
  const stream = await dialConsole({ ...address, keys: libvirtKeys(config, "client") }, { uuid, kind })
    .catch((error) => Promise.reject(Object(error).kind === "invalid" ? refusal(error.message) : error));
  const unsubscribe = store.subscribe(() => {
    if (store.entry(VMS, uuid)?.value?.epoch !== epoch || isFenced()) stream.destroy();
  });
  return stream.on("close", unsubscribe);
}
