/** The upstream, cluster and storage networks on this host. */
export interface SystemNetworks {
  /** Makes the bridges and puts this node's addresses on them. Changes nothing that is already right. */
  ensure(): Promise<void>;
  /**
   * Keeps the floating addresses for `leaseMs` more, and announces those that are new here. When the lease runs out the
   * kernel drops them, so a daemon that hangs or dies does not keep them.
   */
  renewFloating(leaseMs: number): Promise<void>;
  dropFloating(): Promise<void>;
}
