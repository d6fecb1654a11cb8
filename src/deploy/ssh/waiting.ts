/** The two ways in which deployment waits: for every host, and for a condition. */

import { sleep, systemClock } from "../../host/clock.ts";
import { messageOf, Refusal } from "../../model/refusal.ts";

/** Works on all items at once, and lets each finish: nothing is still changing a host when a failure is reported. */
export async function inParallel<Item, Result>(
  items: readonly Item[],
  work: (item: Item) => Promise<Result>,
): Promise<Result[]> {
  const outcomes = await Promise.allSettled(items.map(work));
  const errors = [...new Set(outcomes.flatMap((outcome) => outcome.status === "rejected" ? [outcome.reason] : []))];
  if (errors.length === 1) throw errors[0];
  if (errors.length > 1) throw new Refusal("failed", errors.map(messageOf).join("\n"));
  return outcomes.flatMap((outcome) => outcome.status === "fulfilled" ? [outcome.value] : []);
}

const PATIENCE_MS = 180_000;

/** `obstacle` says what is still in the way, or nothing. `unit` is the service whose log explains a timeout. */
export async function waitFor(
  goal: string,
  unit: string | undefined,
  obstacle: () => Promise<string | undefined>,
  patienceMs = PATIENCE_MS,
): Promise<void> {
  const deadlineMs = systemClock.monotonicMs() + patienceMs;
  for (let pauseMs = 200;; pauseMs = Math.min(pauseMs * 1.5, 1000)) {
    const reason = await obstacle();
    if (reason === undefined) return;
    if (systemClock.monotonicMs() > deadlineMs) {
      const advice = unit ? `\nSee "journalctl -u '${unit}'" on the hosts, then run the same command again.` : "";
      throw new Refusal("failed", `Waited ${patienceMs / 1000} s for ${goal}: ${reason.trim()}${advice}`);
    }
    await sleep(systemClock, pauseMs);
  }
}
