/** The files on a seed. It has both layouts, and its label says which one a guest will look for. */

import { Subnet } from "../network/addresses.ts";
import { hostNameOf, type Instance, noCloudFiles } from "./instance.ts";

/** How a guest is to set one interface up. Without `ip`, it asks DHCP. */
export interface CardSetup {
  mac: string;
  ip?: { cidr: string; gateway?: string; dns: string[]; domain?: string; mtu?: number };
}

const json = (value: unknown): string => `${JSON.stringify(value, null, 2)}\n`;

/** In version 1, which every cloud-init and cloudbase-init reads. */
function networkConfigOf(cards: readonly CardSetup[]): string {
  const config = cards.map(({ mac, ip }, index) => ({
    type: "physical",
    name: `eth${index}`,
    mac_address: mac,
    mtu: ip?.mtu,
    subnets: [
      !ip ? { type: "dhcp" } : {
        type: "static",
        address: ip.cidr,
        gateway: ip.gateway,
        dns_nameservers: ip.dns.length > 0 ? ip.dns : undefined,
        dns_search: ip.domain && [ip.domain],
      },
    ],
  }));
  return json({ version: 1, config });
}

/** OpenStack's form of the same. */
function networkDataOf(cards: readonly CardSetup[]): string {
  const networks = cards.map(({ ip }, index) => ({
    id: `network${index}`,
    link: `eth${index}`,
    ...!ip ? { type: "ipv4_dhcp" } : {
      type: "ipv4",
      ip_address: ip.cidr.split("/")[0],
      netmask: new Subnet(ip.cidr).mask,
      routes: ip.gateway ? [{ network: "0.0.0.0", netmask: "0.0.0.0", gateway: ip.gateway }] : [],
    },
  }));
  return json({
    links: cards.map(({ mac, ip }, index) => (
      { id: `eth${index}`, type: "phy", ethernet_mac_address: mac, mtu: ip?.mtu }
    )),
    networks,
    services: [...new Set(cards.flatMap(({ ip }) => ip?.dns ?? []))].map((address) => ({ type: "dns", address })),
  });
}

/** `cards` is empty unless one has a static address. */
export function seedFiles(instance: Instance, cards: readonly CardSetup[]): Record<string, string> {
  const { uuid, name, sshKeys, userData, networkConfig } = instance;
  const metaData = {
    uuid,
    name: hostNameOf(name),
    hostname: hostNameOf(name),
    public_keys: Object.fromEntries(sshKeys.map((key, index) => [`key${index}`, key])),
  };
  return {
    ...noCloudFiles({ ...instance, networkConfig: cards.length > 0 ? networkConfigOf(cards) : networkConfig }),
    "openstack/latest/meta_data.json": json(metaData),
    ...userData && { "openstack/latest/user_data": userData },
    ...cards.length > 0 && { "openstack/latest/network_data.json": networkDataOf(cards) },
  };
}

/** An older cloudbase-init looks for a config drive alone. Only NoCloud can take a network config as users write it. */
export function seedLabel(isWindows: boolean, { networkConfig }: Instance): string {
  return isWindows && !networkConfig ? "config-2" : "cidata";
}
