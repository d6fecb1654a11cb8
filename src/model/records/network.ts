/** The records of guest networks. A network and its ACL are keyed by VNI; a lease and a reservation by `leaseKey`. */

import { z } from "zod";

const common = {
  /** For a bridged network, the VLAN. */
  vni: z.number(),
  /** Unique, and never a number, so that it can stand for the VNI. */
  description: z.string(),
  /** Null is the most that the underlying device carries. */
  mtu: z.number().nullable(),
  /** New with each change to the network, its ACL or its reservations. A node reports the one that it has applied. */
  revision: z.string(),
};

/** `network` is in CIDR form. Every address in these records is in its canonical spelling. */
const subnet = { network: z.string(), gateway: z.string() };

const managedNetworkSchema = z.looseObject({
  ...common,
  type: z.literal("managed"),
  /** In lower case, with no final dot. Networks may share one. */
  domain: z.string(),
  /** A name is for the domain's NS records. An address is handed to guests as their resolver. */
  nameServers: z.array(z.string()),
  ip4: z.looseObject({
    ...subnet,
    dhcp: z.boolean(),
    /** Without one, DHCP serves reservations only. */
    range: z.looseObject({ start: z.string(), end: z.string() }).nullable(),
  }).nullable(),
  ip6: z.looseObject(subnet).nullable(),
});

const bridgedNetworkSchema = z.looseObject({ ...common, type: z.literal("bridged") });

export const networkSchema = z.discriminatedUnion("type", [managedNetworkSchema, bridgedNetworkSchema]);

export const reservationSchema = z.looseObject({
  vni: z.number(),
  /** In lower case, with colons. */
  mac: z.string(),
  /** IPv4. Subnets never overlap, so it also tells the network. */
  address: z.string(),
  /** One DNS label, in lower case. */
  hostname: z.string().nullable(),
  /** `vm create` made it for the VM with this UUID, and it goes with that. */
  vmUuid: z.string().optional(),
});

/** Written by the primary, which also removes it once it has run out. A reserved address gets one too. */
export const leaseSchema = reservationSchema.extend({ expiresAtMs: z.number(), clientId: z.string().nullable() });

export const ACL_DIRECTIONS = ["in", "out"] as const;
export type AclDirection = typeof ACL_DIRECTIONS[number];

const aclRulesSchema = z.array(z.looseObject({ description: z.string(), rule: z.string() }));

/** `in` is towards the network. A rule's order is its index. */
export const aclSchema = z.looseObject({ vni: z.number(), in: aclRulesSchema, out: aclRulesSchema });

/** Keyed by node, and written by that node when it changes. */
export const networkStatusSchema = z.looseObject({
  /** That of the node's membership. With another, the record is from before a restart and proves nothing. */
  token: z.string(),
  /** By VNI. A usable network takes VMs on this node, though it may have a problem, as with its ACL or DHCP. */
  networks: z.record(
    z.string(),
    z.looseObject({ revision: z.string(), problem: z.string().nullable(), isUsable: z.boolean() }),
  ),
  /** The term in which it holds the gateways. */
  gatewayTerm: z.number().nullable(),
});

export type Network = z.infer<typeof networkSchema>;
export type ManagedNetwork = z.infer<typeof managedNetworkSchema>;
export type BridgedNetwork = z.infer<typeof bridgedNetworkSchema>;
export type Reservation = z.infer<typeof reservationSchema>;
export type Lease = z.infer<typeof leaseSchema>;
export type Acl = z.infer<typeof aclSchema>;
export type NetworkStatus = z.infer<typeof networkStatusSchema>;

export function leaseKey({ vni, mac }: Pick<Reservation, "vni" | "mac">): string {
  return `${vni}-${mac.replaceAll(":", "")}`;
}

export function isManaged(network: Network): network is ManagedNetwork {
  return network.type === "managed";
}

/** Guests can make their own IPv6 addresses only in a /64. */
export function advertisesPrefix({ ip6 }: ManagedNetwork): boolean {
  return ip6?.network.endsWith("/64") ?? false;
}
