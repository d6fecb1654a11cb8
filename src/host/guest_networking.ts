/** What a host needs to carry guest networks, and to route and serve the managed ones as primary. */

import type { Acl, Lease, ManagedNetwork, Network, Reservation } from "../model/records/network.ts";
import type { BridgePort } from "../model/records/vm.ts";

/** By VNI, for the networks that have one. */
export type Problems = Map<number, string>;

export interface GuestLinks {
  /**
   * Makes the devices of these networks, changes nothing that is right, and removes the devices of any other network
   * unless `isSpared`. `ports` are the interfaces of this node's VMs, which a remade bridge gets back.
   */
  ensure(
    networks: readonly Network[],
    ports: readonly BridgePort[],
    isSpared?: (vni: number) => boolean,
  ): Promise<Problems>;
  /** Reports that a device may have changed. Returns a function that stops it. */
  watch(onChange: () => void): () => void;
}

export interface Firewall {
  /** One atomic change, or none. A network whose ACL cannot be loaded is closed, and comes back as a problem. */
  ensure(networks: readonly ManagedNetwork[], acls: readonly Acl[]): Promise<Problems>;
}

export interface Gateways {
  /** Keeps these gateways and the metadata address for `leaseMs` more, after which the kernel drops them. */
  renew(networks: readonly ManagedNetwork[], leaseMs: number): Promise<Problems>;
  /** Drops those that an earlier daemon had, too. */
  drop(): Promise<void>;
}

/** The server knows nothing of VNIs. */
export type ServedLease = Pick<Lease, "mac" | "address" | "hostname" | "expiresAtMs" | "clientId">;

export interface DhcpServer {
  /** Starts, reloads or restarts it as needed. It keeps its leases. `names` are for guests' leases, by MAC address. */
  serve(
    networks: readonly ManagedNetwork[],
    reservations: readonly Reservation[],
    names: ReadonlyMap<string, string>,
  ): Promise<void>;
  stop(): Promise<void>;
  /** While it runs, a lease may be missing from one reading. */
  readLeases(): Promise<ServedLease[]>;
  /** Only while it is stopped. */
  writeLeases(leases: readonly ServedLease[]): Promise<void>;
  /** Reports that the leases may have changed, or that it has died. Returns a function that stops it. */
  watch(onChange: () => void): () => void;
}

export interface GuestNetworking {
  links: GuestLinks;
  firewall: Firewall;
  gateways: Gateways;
  dhcp: DhcpServer;
}
