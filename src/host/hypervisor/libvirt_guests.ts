/** Pausing, freezing and hot-plugging through libvirt. */

import type { WorkerPool } from "../../ffi/worker_pool.ts";
import { messageOf } from "../../model/refusal.ts";
import type { GuestControl } from "./guest_control.ts";
import { HypervisorError } from "./hypervisor.ts";
import type { LibvirtEndpoint } from "./libvirt_endpoint.ts";

/** These wait for the guest, or for QEMU to open a volume. */
const TIMEOUT_MS = 20_000;

/** libvirt's codes do not tell these from an agent that is only slow. */
const NO_AGENT = /not connected|not configured/;
const AGENT_CANNOT = /disabled|not allowed|not been found|not supported/;

export function agentError(error: unknown): unknown {
  const message = messageOf(error);
  if (NO_AGENT.test(message)) return new HypervisorError("no-agent", message);
  return AGENT_CANNOT.test(message) ? new HypervisorError("agent-cannot", message) : error;
}

export function libvirtGuests(endpoint: LibvirtEndpoint, pool: WorkerPool<"libvirt">): GuestControl {
  const askAgent = (call: "freeze" | "thaw") => (uuid: string): Promise<void> =>
    endpoint.call(
      TIMEOUT_MS,
      (target) => pool.call(call, [target, uuid]).catch((error) => Promise.reject(agentError(error))),
    );
  return {
    xml: (uuid) => endpoint.call(TIMEOUT_MS, (target) => pool.call("liveXml", [target, uuid])),
    suspend: (uuid) => endpoint.call(TIMEOUT_MS, (target) => pool.call("suspend", [target, uuid])),
    freeze: askAgent("freeze"),
    thaw: askAgent("thaw"),
    attach: (uuid, xml) => endpoint.call(TIMEOUT_MS, (target) => pool.call("attach", [target, uuid, xml])),
    detach: (uuid, xml) => endpoint.call(TIMEOUT_MS, (target) => pool.call("detach", [target, uuid, xml])),
    update: (uuid, xml) => endpoint.call(TIMEOUT_MS, (target) => pool.call("update", [target, uuid, xml])),
  };
}
