/** How full a pool may be made. */

/** The 80% rule. Volumes are thin, so it judges a new one as if it were already full of data. */
export const SAFE_POOL_FRACTION = 0.8;

/** No data is written beyond this, forced or not: a full pool stalls every guest on it. */
export const LAST_POOL_FRACTION = 0.95;

/** How many more bytes a pool takes before it is that full. Both figures count one copy. */
export function safeRoomBytes(
  { storedBytes, freeBytes }: { storedBytes: number; freeBytes: number },
  fraction = SAFE_POOL_FRACTION,
): number {
  return Math.max(0, Math.floor((storedBytes + freeBytes) * fraction - storedBytes));
}
