/** Reads addresses, subnets and DNS names as users give them, into one spelling each. */

import ipaddr from "ipaddr.js";
import { Refusal } from "../refusal.ts";

export type Family = 4 | 6;

const EXAMPLES = { 4: "192.0.2.", 6: "2001:db8::" };

export function isAddress(text: string, family: Family): boolean {
  // The library also reads "10.1" and octal, which other programs would take for something else.
  return family === 4 ? ipaddr.IPv4.isValidFourPartDecimal(text) : ipaddr.IPv6.isValid(text) && !text.includes("%");
}

/** `what` is, say, "The gateway". */
export function readAddress(text: string, family: Family, what: string): string {
  if (isAddress(text.trim(), family)) return ipaddr.parse(text.trim()).toString();
  throw new Refusal("invalid", `${what} "${text}" is no IPv${family} address. Give one such as ${EXAMPLES[family]}1.`);
}

export function addressValue(address: string): bigint {
  return ipaddr.parse(address).toByteArray().reduce((value, byte) => value << 8n | BigInt(byte), 0n);
}

function addressOf(value: bigint, family: Family): string {
  const bytes = Array.from({ length: family === 4 ? 4 : 16 }, (_, at) => Number(value >> BigInt(8 * at) & 255n));
  return ipaddr.fromByteArray(bytes.reverse()).toString();
}

export class Subnet {
  readonly family: Family;
  readonly prefixLength: number;
  readonly #first: bigint;
  readonly #last: bigint;

  /** Bits beyond the prefix are ignored. */
  constructor(cidr: string) {
    const [address = "", length] = cidr.split("/");
    this.family = address.includes(":") ? 6 : 4;
    this.prefixLength = Number(length);
    const hostBits = (1n << BigInt((this.family === 4 ? 32 : 128) - this.prefixLength)) - 1n;
    this.#first = addressValue(address) & ~hostBits;
    this.#last = this.#first | hostBits;
  }

  /** The address at `offset` from the start. */
  at(offset: number): string {
    return addressOf(this.#first + BigInt(offset), this.family);
  }

  /** The `number`-th host address, counting from 1. Undefined if the subnet has none such. */
  host(number: number): string | undefined {
    return number >= 1 && number < this.#last - this.#first ? this.at(number) : undefined;
  }

  get mask(): string {
    return addressOf(~(this.#last - this.#first), this.family);
  }

  /** Whether a host can have this address, which is of the subnet's family. */
  hasHost(address: string): boolean {
    const value = addressValue(address);
    return value > this.#first && (value < this.#last || this.family === 6 && value === this.#last);
  }

  overlaps(other: Subnet): boolean {
    return this.family === other.family && this.#first <= other.#last && other.#first <= this.#last;
  }

  toString(): string {
    return `${this.at(0)}/${this.prefixLength}`;
  }
}

export function readSubnet(text: string, family: Family): Subnet {
  const [, address = "", length] = /^([^/]+)\/(\d{1,3})$/.exec(text.trim()) ?? [];
  const [longest, example] = family === 4 ? [30, "192.0.2.0/24"] : [126, "2001:db8::/64"];
  if (!isAddress(address, family) || Number(length) < 8 || Number(length) > longest) {
    const advice = `Give one such as ${example}, with a prefix length from 8 to ${longest}`;
    throw new Refusal("invalid", `"${text}" is no usable IPv${family} subnet. ${advice}.`);
  }
  const subnet = new Subnet(`${address}/${length}`);
  if (addressValue(subnet.at(0)) === addressValue(address)) return subnet;
  throw new Refusal("invalid", `${text} names a host, not a subnet. Give ${subnet}.`);
}

/** With colons, hyphens or Cisco's dots. Undefined if the text is no MAC address. */
export function canonicalMac(text: string): string | undefined {
  const lower = text.trim().toLowerCase();
  if (!/^([0-9a-f]{2}([:-][0-9a-f]{2}){5}|[0-9a-f]{4}(\.[0-9a-f]{4}){2})$/.test(lower)) return undefined;
  return lower.replaceAll(/[:.-]/g, "").replaceAll(/..(?!$)/g, "$&:");
}

export function isDnsLabel(text: string): boolean {
  return /^[a-z0-9]([a-z0-9-]{0,61}[a-z0-9])?$/.test(text);
}

/** The longest leaves room for a host's label in front. */
export function readDnsName(text: string, what: string): string {
  const name = text.trim().toLowerCase().replace(/\.$/, "");
  if (name.length <= 189 && name.split(".").every(isDnsLabel) && !/(^|\.)\d+$/.test(name)) return name;
  const advice = "Use letters, digits and hyphens between dots, as in office.example";
  throw new Refusal("invalid", `${what} "${text}" is no DNS name. ${advice}.`);
}

/** dnsmasq would read some labels as a lease time or a keyword. */
export function isDhcpName(name: string): boolean {
  return isDnsLabel(name) && !/^([\dsmhdw]*\d[smhdw]?|infinite|ignore)$/.test(name);
}
