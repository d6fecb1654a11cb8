/** The ways to choose a node for a VM. */
export const SELECTORS = ["mem", "memprov", "load", "vcpus", "vms"] as const;

export type Selector = typeof SELECTORS[number];
