/** Plans that move several VMs: off a node, back home, or towards an even spread. */

import { Bookings, type Guest, type Host, type Inventory } from "./placement.ts";

export interface PlannedMove {
  guest: Guest;
  target: string;
}

export interface Plan {
  /** In the order in which to begin them. They fit even if all are under way at once. */
  moves: PlannedMove[];
  stranded: { guest: Guest; problem: string }[];
}

/** The most important first and, among equals, the hardest to place. */
function inPlacingOrder(guests: readonly Guest[]): Guest[] {
  const options = (guest: Guest): number => guest.nodeLimit.length || Number.MAX_SAFE_INTEGER;
  return guests.toSorted((a, b) =>
    Number(b.active) - Number(a.active) || b.priority - a.priority || options(a) - options(b) ||
    b.memoryMiB - a.memoryMiB || (a.name < b.name ? -1 : 1)
  );
}

/** Finds other nodes for `guests`. None goes to a node that one of them is leaving. */
export function planEvacuation(inventory: Inventory, guests: readonly Guest[]): Plan {
  const sources = new Set(guests.map((guest) => guest.node));
  const hosts = inventory.hosts.map((host) =>
    sources.has(host.name) ? { ...host, closed: host.closed ?? "is being emptied" } : host
  );
  const ordered = inPlacingOrder(guests);
  const attempt = (by?: "tightest"): Plan => {
    const bookings = new Bookings({ hosts, guests: inventory.guests });
    const plan: Plan = { moves: [], stranded: [] };
    for (const guest of ordered) {
      const choice = bookings.choose(guest, by);
      if ("problem" in choice) plan.stranded.push({ guest, problem: choice.problem });
      else {
        bookings.move(guest, choice.node);
        plan.moves.push({ guest, target: choice.node });
      }
    }
    return plan;
  };
  const spread = attempt();
  if (spread.stranded.length === 0) return spread;
  // The better plan is the one that places the first VM on which the two differ.
  const packed = attempt("tightest");
  const [outOfSpread, outOfPacked] = [spread, packed].map(({ stranded }) =>
    new Set(stranded.map(({ guest }) => guest))
  );
  const decisive = ordered.find((guest) => outOfSpread?.has(guest) !== outOfPacked?.has(guest));
  return decisive && outOfSpread?.has(decisive) ? packed : spread;
}

/** Brings `guests` to one node, as far as they fit. */
export function planReturn(inventory: Inventory, guests: readonly Guest[], home: Host): Plan {
  const bookings = new Bookings(inventory);
  const plan: Plan = { moves: [], stranded: [] };
  for (const guest of inPlacingOrder(guests)) {
    const problem = bookings.objection(guest, home);
    if (problem !== null) plan.stranded.push({ guest, problem });
    else {
      bookings.move(guest, home.name);
      plan.moves.push({ guest, target: home.name });
    }
  }
  return plan;
}

/** A move has to narrow the gap between two nodes by this share of their memory to be worth making. */
const WORTHWHILE_GAIN = 0.05;

/**
 * Separates the VMs of each anti-affinity group, then evens out the share of memory in use.
 * Each of `movable` moves at most once.
 */
export function planRebalance(inventory: Inventory, movable: readonly Guest[]): Plan {
  const bookings = new Bookings(inventory);
  const open = new Map(inventory.hosts.filter((host) => host.closed === null).map((host) => [host.name, host]));
  const candidates = new Set(inPlacingOrder(movable).filter((guest) => guest.active && open.has(guest.node)));
  // A source keeps a VM's memory until the move is over, so what it frees is not promised to another.
  const freedMiB = new Map<string, number>();
  const share = (host: Host, addedMiB: number): number =>
    (bookings.usage(host.name).allocatedMiB + addedMiB) / host.capacityMiB;
  const gainOf = (guest: Guest, from: Host, to: Host): number => {
    if (guest.memoryMiB > bookings.freeMiB(to) - (freedMiB.get(to.name) ?? 0)) return 0;
    if (bookings.objection(guest, to) !== null || bookings.cpuObstacle(guest, to) !== null) return 0;
    const separated = bookings.groupMates(guest, from.name) - 1 - bookings.groupMates(guest, to.name);
    const evened = share(from, 0) - share(to, 0) - Math.abs(share(from, -guest.memoryMiB) - share(to, guest.memoryMiB));
    return (guest.antiAffinity === null ? 0 : separated * 10) + evened;
  };
  const moves: PlannedMove[] = [];
  for (;;) {
    let best: PlannedMove | undefined;
    let bestGain = WORTHWHILE_GAIN;
    for (const guest of candidates) {
      const from = open.get(guest.node) as Host;
      for (const to of open.values()) {
        const gain = to === from ? 0 : gainOf(guest, from, to);
        if (gain > bestGain) [best, bestGain] = [{ guest, target: to.name }, gain];
      }
    }
    if (!best) return { moves, stranded: [] };
    bookings.move(best.guest, best.target);
    freedMiB.set(best.guest.node, (freedMiB.get(best.guest.node) ?? 0) + best.guest.memoryMiB);
    candidates.delete(best.guest);
    moves.push(best);
  }
}
