/** libvirt's three descriptions of what its host can run. */

import { cString } from "../library.ts";
import { libvirt, takeString } from "./library.ts";

export interface Capabilities {
  host: string;
  domain: string;
  /** The host's CPU as a guest can have it, with every feature named. */
  cpu: string;
}

const BASELINE = { expandFeatures: 1, migratable: 2 };

/** `type` is `kvm` or `qemu`. */
export function readCapabilities(connection: Deno.PointerObject, type: string): Capabilities {
  const vir = libvirt();
  const [arch, virtType] = [cString("x86_64"), cString(type)];
  const host = takeString(vir.virConnectGetCapabilities(connection));
  const domain = takeString(vir.virConnectGetDomainCapabilities(connection, null, arch, null, virtType, 0));
  const model = cString(
    `<cpu>${/<mode name='host-model' supported='yes'>(.*?)<\/mode>/s.exec(domain)?.[1] ?? ""}</cpu>`,
  );
  const models = BigUint64Array.of(Deno.UnsafePointer.value(Deno.UnsafePointer.of(model)));
  const flags = BASELINE.expandFeatures | BASELINE.migratable;
  const cpu = vir.virConnectBaselineHypervisorCPU(connection, null, arch, null, virtType, models, 1, flags);
  // The last use of `model` comes after the call, which only has its address.
  return { host, domain, cpu: cpu ? takeString(cpu) : new TextDecoder().decode(model.subarray(0, -1)) };
}
