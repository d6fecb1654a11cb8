/**
 * What fencing and recovery need from Ceph. Every call has a deadline, and keeps working after a monitor has died or
 * this host has been blocklisted and let back in.
 */
export interface CephFencing {
  /** Bars every client at an IP address, with no practical expiry. Resolves once the monitors have committed it. */
  blocklist(address: string): Promise<void>;
  /** An address that is not listed is no error. */
  unblocklist(address: string): Promise<void>;
  /** Asks the monitors, which answer a blocklisted host too. */
  isBlocklisted(address: string): Promise<boolean>;
  /** The addresses at which every client is barred. `isOurs` if `blocklist` made the entry, going by its expiry. */
  listBlocklist(): Promise<{ address: string; isOurs: boolean }[]>;
  /**
   * Marks a host's OSDs down, and has a manager elsewhere take over, so that I/O does not wait for Ceph's timeouts.
   * `poweredOff` also skips the wait for their read leases, which is safe only once the BMC has confirmed it.
   */
  markHostDown(node: string, options?: { poweredOff?: boolean }): Promise<void>;
  /** The IP addresses of the clients, live or dead, that hold a lock on a volume given as `pool/name`. */
  lockHolders(volume: string): Promise<string[]>;
  /** Breaks every lock on a volume, given as `pool/name`, on the newest OSD map. Returns how many there were. */
  breakLocks(volume: string): Promise<number>;
}
