/** The hypervisor, through libvirt's client library. */

import { LOCAL_URI } from "../../ffi/libvirt/connections.ts";
import { hasCode, VIR_ERROR } from "../../ffi/libvirt/library.ts";
import { WorkerPool } from "../../ffi/worker_pool.ts";
import type { Config } from "../../model/config/config.ts";
import { libvirtUri, nodeHostname } from "../../model/config/node_identity.ts";
import { messageOf } from "../../model/refusal.ts";
import { type DomainControl, type Hypervisor, HypervisorError } from "./hypervisor.ts";
import { LibvirtEndpoint } from "./libvirt_endpoint.ts";
import { listenToLibvirt } from "./libvirt_events.ts";
import { hasPoweredOff } from "./libvirt_exit.ts";
import { toPlatform } from "./libvirt_platform.ts";
import { libvirtGuests } from "./libvirt_guests.ts";
import { toDomainStats } from "./libvirt_stats.ts";

const CALL_TIMEOUT_MS = 5000;
/** libvirt asks QEMU to quit, and kills it only after ten seconds or more. */
const DESTROY_TIMEOUT_MS = 45_000;
/** The first time, libvirt starts a QEMU to ask it. */
const PROBE_TIMEOUT_MS = 30_000;

/** These have no error code of their own. */
const UNMIGRATABLE =
  /cannot migrate (a )?domain|non-migratable|migration is disabled|assigned .*host devices|CPU doesn't match|Cannot access storage file|unsupported machine type/i;

function markUnmigratable(error: unknown): never {
  const never = hasCode(error, VIR_ERROR.migrateUnsafe) || hasCode(error, VIR_ERROR.cpuIncompatible) ||
    UNMIGRATABLE.test(messageOf(error));
  throw never ? new HypervisorError("unmigratable", messageOf(error).trim()) : error;
}

export function libvirtHypervisor(config: Config): Hypervisor {
  const { transport } = config.migration;
  // Calls that wait for QEMU or for a peer have Workers of their own, so that local questions never queue behind them.
  const quick = new WorkerPool("libvirt", { maxWorkers: 4 });
  const slow = new WorkerPool("libvirt", { maxWorkers: 48 });
  const local = new LibvirtEndpoint(LOCAL_URI);
  const statistics = new LibvirtEndpoint(LOCAL_URI, { maxOverdueCalls: 4 });
  const peers = new Map<string, LibvirtEndpoint>();
  const watchers = new Set<(uuid: string | null) => void>();
  const leaving = new Set<{ uuid: string }>();
  const stopListening = listenToLibvirt((uuid) => watchers.forEach((watcher) => watcher(uuid)));

  function peerEndpoint(node: string): LibvirtEndpoint {
    const endpoint = peers.get(node) ?? new LibvirtEndpoint(libvirtUri(config, node));
    peers.set(node, endpoint);
    return endpoint;
  }

  function control(endpoint: LibvirtEndpoint, findIn: typeof quick): DomainControl {
    return {
      find: (uuid) => endpoint.call(CALL_TIMEOUT_MS, (target) => findIn.call("find", [target, uuid])),
      destroy: (uuid) => endpoint.call(DESTROY_TIMEOUT_MS, (target) => slow.call("destroy", [target, uuid])),
      resume: (uuid) => endpoint.call(CALL_TIMEOUT_MS, (target) => slow.call("resume", [target, uuid])),
    };
  }

  const own = control(local, quick);
  return {
    ...own,
    async find(uuid) {
      const domain = await own.find(uuid);
      // libvirt shows no job in the moment before a migration, nor while QEMU's monitor is stuck.
      return domain && { ...domain, busy: domain.busy || leaving.values().some((entry) => entry.uuid === uuid) };
    },
    list: () => local.call(CALL_TIMEOUT_MS, (target) => quick.call("list", [target])),
    liveXml: (uuid) => local.call(CALL_TIMEOUT_MS, (target) => quick.call("liveXml", [target, uuid])),
    start: (xml) => local.call(undefined, (target) => slow.call("start", [target, xml])),
    hasPoweredOff,
    async platform() {
      const type = config.hypervisor.domain_type;
      return toPlatform(await statistics.call(PROBE_TIMEOUT_MS, (target) => slow.call("capabilities", [target, type])));
    },
    shutdown: (uuid) => local.call(CALL_TIMEOUT_MS, (target) => slow.call("shutdown", [target, uuid])),
    abortMigration: (uuid) => local.call(CALL_TIMEOUT_MS, (target) => slow.call("abortJob", [target, uuid])),
    resizeDisk: (...args) => local.call(DESTROY_TIMEOUT_MS, (target) => slow.call("resizeDisk", [target, ...args])),
    migrate(uuid, targetNode, { maxDowntimeMs }) {
      const migration = {
        peerUri: peerEndpoint(targetNode).uri,
        dataUri: `tcp://${nodeHostname(config, "cluster", targetNode)}`,
        tls: transport === "tls",
        maxDowntimeMs,
      };
      const entry = { uuid };
      leaving.add(entry);
      return local.call(undefined, (target) => slow.call("migrate", [target, uuid, migration]).catch(markUnmigratable))
        .finally(() => leaving.delete(entry));
    },
    async stats() {
      const records = await statistics.call(CALL_TIMEOUT_MS, (target) => slow.call("stats", [target]));
      return records.flatMap((record) => toDomainStats(record) ?? []);
    },
    peer(node) {
      const peer = control(peerEndpoint(node), slow);
      // Finding it first makes a silent peer fail within the short deadline.
      return { ...peer, destroy: async (uuid) => void (await peer.find(uuid) && await peer.destroy(uuid)) };
    },
    guests: (node) => libvirtGuests(node === null ? local : peerEndpoint(node), slow),
    watch(listener) {
      const watcher = (uuid: string | null): void => listener(uuid);
      watchers.add(watcher);
      return () => watchers.delete(watcher);
    },
    async close() {
      watchers.clear();
      await Promise.all([quick.close(), slow.close()]);
      await stopListening();
    },
  };
}
