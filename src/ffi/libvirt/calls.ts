/** The libvirt service: each export is a call that a Worker makes. */

import { libc } from "../libc.ts";
import { cString } from "../library.ts";
import { type Capabilities, readCapabilities } from "./capabilities.ts";
import { once, repeatable, type Target } from "./connections.ts";
import { type DomainIdentity, type DomainState, identityOf, stateOf } from "./domain_state.ts";
import { readStats, type StatsRecord } from "./domain_stats.ts";
import {
  checked,
  checkedPointer,
  hasCode,
  lastError,
  libvirt,
  receiveArray,
  takeString,
  VIR_ERROR,
} from "./library.ts";

export { closeConnections as close } from "./connections.ts";
export { runEventLoop } from "./event_loop.ts";

export interface Migration {
  peerUri: string;
  /** Where QEMU sends the guest's memory. */
  dataUri: string;
  tls: boolean;
  maxDowntimeMs: number;
}

const LIST = { active: 1, inactive: 2, transient: 8 };
const MIGRATE = { live: 1, peerToPeer: 1 << 1, paused: 1 << 5, autoConverge: 1 << 13, tls: 1 << 16 };
const ACPI_POWER_BUTTON = 1;
const SIZE_IN_BYTES = 1;
const UPDATE = { live: 1, force: 4 };

type DomainAction<T> = (domain: Deno.PointerObject) => T;

function withDomain<T>(connection: Deno.PointerObject, uuid: string, action: DomainAction<T>): T {
  const domain = checkedPointer(libvirt().virDomainLookupByUUIDString(connection, cString(uuid)));
  try {
    return action(domain);
  } finally {
    libvirt().virDomainFree(domain);
  }
}

/** Null if the domain does not exist, or goes while the action runs. */
function ifPresent<T>(target: Target, uuid: string, action: DomainAction<T>): T | null {
  try {
    return repeatable(target, (connection) => withDomain(connection, uuid, action));
  } catch (error) {
    if (hasCode(error, VIR_ERROR.noDomain)) return null;
    throw error;
  }
}

/** A failure does not count if the domain has no QEMU any more. */
function checkUnlessStopped(domain: Deno.PointerObject, status: number): void {
  if (status >= 0) return;
  const error = lastError();
  const active = libvirt().virDomainIsActive(domain);
  if (active === 1 || (active < 0 && lastError().code !== VIR_ERROR.noDomain)) throw error;
}

function listDomains(connection: Deno.PointerObject, flags: number): DomainIdentity[] {
  const { array, items } = receiveArray((out) => libvirt().virConnectListAllDomains(connection, out, flags));
  try {
    return items.map(identityOf);
  } finally {
    for (const domain of items) libvirt().virDomainFree(domain);
    libc().free(array);
  }
}

export function list(target: Target): DomainIdentity[] {
  // A starting domain is inactive at first, so in this order it cannot slip between the two lists.
  const found = repeatable(
    target,
    (connection) => [LIST.inactive | LIST.transient, LIST.active].flatMap((flags) => listDomains(connection, flags)),
  );
  return [...new Map(found.map((domain) => [domain.uuid, domain])).values()];
}

export function find(target: Target, uuid: string): DomainState | null {
  return ifPresent(target, uuid, stateOf);
}

export function liveXml(target: Target, uuid: string): string | null {
  return ifPresent(target, uuid, (domain) => {
    if (checked(libvirt().virDomainIsActive(domain)) === 0) return null;
    return takeString(libvirt().virDomainGetXMLDesc(domain, 0));
  });
}

export function capabilities(target: Target, type: string): Capabilities {
  return repeatable(target, (connection) => readCapabilities(connection, type));
}

export function stats(target: Target): StatsRecord[] {
  return repeatable(target, readStats);
}

export function start(target: Target, xml: string): void {
  const vir = libvirt();
  once(target, (connection) => vir.virDomainFree(checkedPointer(vir.virDomainCreateXML(connection, cString(xml), 0))));
}

export function destroy(target: Target, uuid: string): void {
  ifPresent(target, uuid, (domain) => checkUnlessStopped(domain, libvirt().virDomainDestroy(domain)));
}

export function shutdown(target: Target, uuid: string): void {
  ifPresent(
    target,
    uuid,
    (domain) => checkUnlessStopped(domain, libvirt().virDomainShutdownFlags(domain, ACPI_POWER_BUTTON)),
  );
}

export function resume(target: Target, uuid: string): void {
  repeatable(target, (connection) =>
    withDomain(connection, uuid, (domain) => {
      if (libvirt().virDomainResume(domain) >= 0) return;
      const error = lastError();
      if (error.code !== VIR_ERROR.operationInvalid || stateOf(domain)?.state !== "running") throw error;
    }));
}

export function resizeDisk(target: Target, uuid: string, disk: string, sizeBytes: number): void {
  const resize: DomainAction<number> = (domain) =>
    checked(libvirt().virDomainBlockResize(domain, cString(disk), BigInt(sizeBytes), SIZE_IN_BYTES));
  repeatable(target, (connection) => withDomain(connection, uuid, resize));
}

/** Returns a socket to a display, which the caller closes. It works only locally, and the display keeps its password. */
export function openDisplay(target: Target, uuid: string, index: number): number {
  const open: DomainAction<number> = (domain) => checked(libvirt().virDomainOpenGraphicsFD(domain, index, 0));
  return repeatable(target, (connection) => withDomain(connection, uuid, open));
}

function actOnce(target: Target, uuid: string, call: DomainAction<number>): void {
  once(target, (connection) => withDomain(connection, uuid, (domain) => checked(call(domain))));
}

export function suspend(target: Target, uuid: string): void {
  actOnce(target, uuid, (domain) => libvirt().virDomainSuspend(domain));
}

export function freeze(target: Target, uuid: string): void {
  actOnce(target, uuid, (domain) => libvirt().virDomainFSFreeze(domain, null, 0, 0));
}

export function thaw(target: Target, uuid: string): void {
  ifPresent(target, uuid, (domain) => checkUnlessStopped(domain, libvirt().virDomainFSThaw(domain, null, 0, 0)));
}

export function attach(target: Target, uuid: string, xml: string): void {
  actOnce(target, uuid, (domain) => libvirt().virDomainAttachDevice(domain, cString(xml)));
}

export function detach(target: Target, uuid: string, xml: string): void {
  actOnce(target, uuid, (domain) => libvirt().virDomainDetachDevice(domain, cString(xml)));
}

/** By force, since a guest locks the tray of a CD that it has mounted. */
export function update(target: Target, uuid: string, xml: string): void {
  const flags = UPDATE.live | UPDATE.force;
  actOnce(target, uuid, (domain) => libvirt().virDomainUpdateDeviceFlags(domain, cString(xml), flags));
}

export function abortJob(target: Target, uuid: string): void {
  ifPresent(target, uuid, (domain) => {
    if (libvirt().virDomainAbortJob(domain) < 0 && lastError().code !== VIR_ERROR.operationInvalid) throw lastError();
  });
}

/** The domain arrives paused: if the last reply is lost, libvirt resumes the source, and only one copy may run. */
export function migrate(target: Target, uuid: string, { peerUri, dataUri, tls, maxDowntimeMs }: Migration): void {
  const vir = libvirt();
  const flags = BigInt(
    MIGRATE.live | MIGRATE.peerToPeer | MIGRATE.paused | MIGRATE.autoConverge | (tls ? MIGRATE.tls : 0),
  );
  once(target, (connection) =>
    withDomain(connection, uuid, (domain) => {
      // QEMU keeps this for its next migration.
      checked(vir.virDomainMigrateSetMaxDowntime(domain, BigInt(Math.ceil(maxDowntimeMs)), 0));
      checked(vir.virDomainMigrateToURI2(domain, cString(peerUri), cString(dataUri), null, flags, null, 0n));
    }));
}
