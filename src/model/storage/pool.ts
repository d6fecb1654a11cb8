/** What a pool is made with. */

export const TIERS = ["default", "hdd", "ssd", "nvme"] as const;
export const DEFAULT_REPLICATION = "copies=3,mincopies=2";
