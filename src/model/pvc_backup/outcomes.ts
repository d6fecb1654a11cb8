/** What an import can do with one thing of a PVC cluster. */

/** `left` is what pvc has no use for. `refused` is what it needs and cannot take as it is. */
export const OUTCOMES = ["imported", "adopted", "present", "left", "refused"] as const;
