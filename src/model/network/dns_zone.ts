/** A DNS zone as the cluster publishes it. Names are in lower case, with no final dot. */

export interface DnsRecord {
  name: string;
  type: "NS" | "A" | "PTR";
  content: string;
}

/** Its SOA record is made when it is stored, since the serial follows from the one before. */
export interface Zone {
  name: string;
  /** The first is an NS record. */
  records: DnsRecord[];
}
