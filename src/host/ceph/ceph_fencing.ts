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
  /**
   * Bars one connection, `IP:PORT/NONCE`, for a day: nothing of its own lands on what this process touches afterwards,
   * and its watches and locks stop nobody. Its process is told "unavailable" once, and connects again. The monitors
   * answer a barred client too, so this stops no command for a pool or an OSD.
   */
  barClient(client: string): Promise<void>;
  /**
   * Bars the holders of the locks on a volume, given as `pool/name`, and breaks their locks on the newest OSD map.
   * Returns how many it broke. A holder that `isSpared` keeps its lock, and hands it over when a guest asks.
   */
  breakLocks(volume: string, isSpared?: (client: string) => Promise<boolean>): Promise<number>;
}
