/** What a node needs from libvirt. Domains are transient: one that exists has a QEMU process. */

import type { Platform } from "../../model/records/node.ts";
import type { GuestControl } from "./guest_control.ts";

export interface Domain {
  uuid: string;
  name: string;
  /** `paused` covers every state in which the guest does not run: starting up, arriving, suspended, shutting off. */
  state: "running" | "paused" | "crashed";
  /** libvirt is still starting it, or migrating it in or out. */
  busy: boolean;
}

export interface DomainStats {
  uuid: string;
  /** Keyed as `virsh dommemstat` names them; sizes in KiB. */
  memory: Record<string, number>;
  cpu: { totalNs: number; userNs: number; systemNs: number };
  /** Keyed by target name, such as `vda`. */
  disks: Record<string, { readRequests: number; readBytes: number; writeRequests: number; writeBytes: number }>;
  /** In the order of the domain's interfaces. */
  interfaces: InterfaceCounters[];
}

export interface InterfaceCounters {
  rxBytes: number;
  rxPackets: number;
  rxErrors: number;
  rxDrops: number;
  txBytes: number;
  txPackets: number;
  txErrors: number;
  txDrops: number;
}

export type HypervisorErrorKind =
  /** libvirt cannot be reached or stopped answering, so the outcome of the call is unknown. */
  | "unreachable"
  /** This VM cannot move there live, however often it is tried: a passed-through device, a local disk, another CPU. */
  | "unmigratable"
  /** The guest's agent is not set up or not connected, so it has not got the call. */
  | "no-agent"
  /** The guest's agent lacks this command, or has it switched off. */
  | "agent-cannot"
  | "refused";

/** The message is libvirt's own. */
export class HypervisorError extends Error {
  override readonly name = "HypervisorError";

  constructor(readonly kind: HypervisorErrorKind, message: string) {
    super(message);
  }
}

/** One host's libvirt. Every call has a deadline, and connects again if it must. */
export interface DomainControl {
  /** Null only when libvirt answered that it has no such domain. It does not wait for a start or a migration. */
  find(uuid: string): Promise<Domain | null>;
  /** Pulls the plug, and resolves once QEMU is gone. A domain that does not exist is no error. */
  destroy(uuid: string): Promise<void>;
  /** A domain that runs is no error. */
  resume(uuid: string): Promise<void>;
}

export interface Hypervisor extends DomainControl {
  /** Every domain on this host, also those that are starting or arriving. */
  list(): Promise<Pick<Domain, "uuid" | "name">[]>;
  /** The XML of the running domain. Null if there is none. */
  liveXml(uuid: string): Promise<string | null>;
  /** Boots a transient domain. It has no deadline: while it is pending, a QEMU may still appear. */
  start(xml: string): Promise<void>;
  /** Whether the domain of this name, which is gone, was ended by its own guest. In doubt, it was not. */
  hasPoweredOff(name: string): Promise<boolean>;
  platform(): Promise<Platform>;
  /** Presses the ACPI power button. A domain that does not exist is no error. */
  shutdown(uuid: string): Promise<void>;
  /**
   * Live, peer to peer, auto-converging. It has no deadline, and goes on if this process dies. The domain arrives
   * paused: libvirt resumes the source when the target's last reply is lost, and both would then write.
   */
  migrate(uuid: string, targetNode: string, options: { maxDowntimeMs: number }): Promise<void>;
  /** Asks an outgoing migration to give up. Having none is no error. */
  abortMigration(uuid: string): Promise<void>;
  /** Tells a guest the new size of a disk, named by its target, such as `vda`. QEMU sets the disk to that size. */
  resizeDisk(uuid: string, disk: string, sizeBytes: number): Promise<void>;
  /** For every domain that can answer without waiting. */
  stats(): Promise<DomainStats[]>;
  /** Another node's libvirt. */
  peer(node: string): DomainControl;
  /** The guests of another node or, with null, of this one. */
  guests(node: string | null): GuestControl;
  /**
   * Reports the UUID of each domain whose state changes, and null whenever events may have been missed, as after a
   * restart of libvirtd. Returns a function that stops the reports.
   */
  watch(listener: (uuid: string | null) => void): () => void;
  close(): Promise<void>;
}
