/** What ZooKeeper and Ceph's monitors can spare, and in which order ZooKeeper's servers take a new list. No I/O. */

/** Undefined for a server that does not serve. */
export type ServerMode = "leader" | "follower" | "standalone" | undefined;

export const majorityOf = (count: number): number => Math.floor(count / 2) + 1;

/** Whether those of `all` that are not among `lost` are still a majority. */
export function keepsQuorum(all: readonly string[], lost: readonly string[]): boolean {
  return all.filter((name) => !lost.includes(name)).length >= majorityOf(all.length);
}

/**
 * Groups the servers that still have the old list; each group restarts together, and serves before the next does.
 *
 * A restarted server follows a leader only once a majority of its new list does. With three or more servers before and
 * after, the others are that majority, as long as the leader is one of them and goes last. With fewer there is no such
 * order, and the ensemble pauses for one restart. Nothing is lost either way: lists that differ by one running server
 * have no two majorities without a server in common.
 */
export function restartRounds(servers: readonly { name: string; mode: ServerMode; isStale: boolean }[]): string[][] {
  const stale = servers.filter(({ isStale }) => isStale);
  if (stale.length === 0) return [];
  const serving = servers.filter(({ mode }) => mode !== undefined);
  if (serving.length <= majorityOf(servers.length)) return [stale.map(({ name }) => name)];
  const rank = (mode: ServerMode): number => mode === undefined ? 0 : mode === "follower" ? 1 : 2;
  return stale.toSorted((a, b) => rank(a.mode) - rank(b.mode)).map(({ name }) => [name]);
}
