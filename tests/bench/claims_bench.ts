/** How soon a flush starts behind 200 queued clones, beside one on an idle cluster. */

import { roles } from "../rig/failover.ts";
import { removeWithDisks } from "../rig/backup.ts";
import { api, apiOk, makeGuest, median, timeMs, vm, waitUntil } from "../rig/mod.ts";

const CLONES = 200;
const ROUNDS = 3;
const [SOURCE, MOVED] = ["queue-source", "queue-moved"];

async function openTasks(): Promise<{ id: string; name: string }[]> {
  const { active, reserved } = await apiOk("GET", "/tasks");
  return [...Object.values(reserved), ...Object.values(active)].flat();
}

/** From the request until the node's VM is on its way. */
async function flushStartMs(host: string): Promise<number> {
  const change = (state: string, wait: boolean) => apiOk("POST", `/node/${host}/domain-state`, { state, wait });
  const tookMs = await timeMs(async () => {
    await change("flush", false);
    await waitUntil("the flush to start", async () => {
      const { state, node } = await vm(MOVED);
      return state === "migrate" || node !== host;
    }, { everyMs: 10 });
  });
  await change("flush", true);
  await change("ready", true);
  return tookMs;
}

async function rounds(host: string): Promise<number[]> {
  const times: number[] = [];
  for (let round = 0; round < ROUNDS; round++) times.push(await flushStartMs(host));
  return times;
}

const demoHost = (await vm("demo")).node;
const host = (await roles()).others.find((other) => other !== demoHost)!;
{
  await using _source = await makeGuest(SOURCE, { start: false });
  await using _moved = await makeGuest(MOVED, { node: host });
  const idle = await rounds(host);
  const names: string[] = [];
  const behind: number[] = [];
  try {
    for (let round = 0; round < ROUNDS; round++) {
      for (let queued; (queued = (await openTasks()).length) < CLONES;) {
        await Promise.all(Array.from({ length: Math.min(20, CLONES + 10 - queued) }, () => {
          names.push(`queue-clone${names.length}`);
          return apiOk("POST", `/vm/${SOURCE}/clone`, { new_name: names.at(-1)!, start: false });
        }));
      }
      behind.push(await flushStartMs(host));
    }
  } finally {
    for (const { id } of await openTasks()) await api("DELETE", `/tasks/${id}`);
    await waitUntil("the clones to end", async () => (await openTasks()).length === 0);
    for (const { name } of await apiOk("GET", "/vm")) if (names.includes(name)) await removeWithDisks(name);
  }
  const ms = (times: number[]) => `${median(times).toFixed(0)} ms, at worst ${Math.max(...times).toFixed(0)}`;
  console.log(
    `A flush starts behind ${CLONES} clones in ${ms(behind)}; with none in ${ms(idle)}; of ${ROUNDS}; target 1 s`,
  );
}
