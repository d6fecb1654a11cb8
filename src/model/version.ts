/** This release. Clusters that mirror to each other compare it with PVC's numbering, so it continues from 1.0.3. */
export const VERSION = "1.2.0";

/**
 * Rises when a release brings a mechanism or a record that the one before would misread. A cluster runs at the level
 * of its oldest node. Level 2 brought claims, and UEFI variables and TPMs in Ceph.
 */
export const LEVEL = 2;
