/** The cluster as it is now: lists that are read once, and then kept current by the event stream. */

import { batch, type Signal, signal } from "@preact/signals";
import type { EventReply, EventType } from "../../protocol/replies/event.ts";
import type { FaultReply } from "../../protocol/replies/fault.ts";
import type { NodeReply } from "../../protocol/replies/node.ts";
import type { TaskRow, VmRow } from "../../protocol/replies/rows.ts";
import { API_PREFIX, targetOf } from "../../protocol/request.ts";
import { api } from "./api.ts";
import { recordNodes } from "./samples.ts";

const RECONNECT_MS = 1000;
/** Load and memory never stop changing, so they make no events. The poll also finds a connection that died silently. */
const POLL_MS = 3000;
const POLL_TIMEOUT_MS = 5000;
/** The server pings each 10 s. */
const SILENCE_MS = 25_000;
/** A burst of events is drawn once. */
const GATHER_MS = 40;
const KEPT_EVENTS = 100;
const NEWS: readonly EventType[] = ["vm", "node", "task", "fault", "network", "snapshot", "cluster"];

/** By key. Undefined until it has been read. */
type Rows<Row> = Signal<ReadonlyMap<string, Row> | undefined>;

export const vms: Rows<VmRow> = signal();
export const nodes: Rows<NodeReply> = signal();
export const tasks: Rows<TaskRow> = signal();
export const faults: Rows<FaultReply> = signal();
/** Newest first. */
export const events = signal<readonly EventReply[]>([]);
/** Counts events by type, and under `reconnect` the times that events may have been missed. */
export const changes = signal<Readonly<Record<string, number>>>({});
export const connection = signal<"opening" | "live" | "lost">("opening");

const ROWS: Record<string, Rows<object>> = { vm: vms, node: nodes, task: tasks, fault: faults };

export function rowsOf<Row>(rows: Rows<Row>): Row[] | undefined {
  return rows.value && [...rows.value.values()];
}

function keyed<Row>(rows: readonly Row[], key: keyof Row): Map<string, Row> {
  return new Map(rows.map((row) => [String(row[key]), row]));
}

function count(type: string, more = 1): void {
  changes.value = { ...changes.value, [type]: (changes.value[type] ?? 0) + more };
}

function apply(arrived: readonly EventReply[]): void {
  for (const [type, group] of Map.groupBy(arrived, ({ type }) => type)) {
    count(type, group.length);
    const rows = ROWS[type];
    if (!rows) continue;
    const next = new Map(rows.value);
    for (const { key, data } of group) {
      if (!data) next.delete(key);
      // An event holds only a part of a node, so a new one waits for the poll.
      else if (type !== "node" || next.has(key)) next.set(key, { ...next.get(key), ...data });
    }
    rows.value = next;
  }
  const news = arrived.filter(({ id, type }) => NEWS.includes(type) && !events.value.some((old) => old.id === id));
  if (news.length > 0) events.value = [...news.reverse(), ...events.value].slice(0, KEPT_EVENTS);
}

async function readNodes(): Promise<Map<string, NodeReply>> {
  const replies = await api.call("node.list", {}, { timeoutMs: POLL_TIMEOUT_MS });
  recordNodes(replies);
  return keyed(replies, "name");
}

async function readAll(signal: AbortSignal): Promise<void> {
  const [nodeRows, vmRows, taskRows, faultRows, recent] = await Promise.all([
    readNodes(),
    api.call("vm.list-rows"),
    api.call("task.list-rows"),
    api.list("fault.list"),
    api.call("event.list", { follow: false, count: KEPT_EVENTS, type: NEWS }),
  ]);
  signal.throwIfAborted();
  batch(() => {
    [nodes.value, vms.value] = [nodeRows, keyed(vmRows, "uuid")];
    [tasks.value, faults.value] = [keyed(taskRows, "id"), keyed(faultRows, "id")];
    events.value = recent.reverse();
    if (connection.value !== "opening") count("reconnect");
    connection.value = "live";
  });
}

/** One connection. It aborts `life` when it fails, and ends when that is aborted. */
function follow(life: AbortController): void {
  const source = new EventSource(API_PREFIX + targetOf("event.list", {}));
  const fail = (): void => life.abort();
  const later = (delayMs: number, action: () => void) => setTimeout(() => life.signal.aborted || action(), delayMs);
  const waiting: EventReply[] = [];
  let isRead = false;
  let silence = later(POLL_TIMEOUT_MS, fail);
  const heard = (): void => {
    clearTimeout(silence);
    silence = later(SILENCE_MS, fail);
  };
  const draw = (): void => void (isRead && batch(() => apply(waiting.splice(0))));
  const poll = async (): Promise<void> => {
    const before = changes.value.node;
    const rows = await readNodes();
    if (changes.value.node === before && !life.signal.aborted) nodes.value = rows;
    later(POLL_MS, () => poll().catch(fail));
  };
  source.addEventListener("ping", heard);
  source.addEventListener("ready", () => {
    heard();
    readAll(life.signal).then(() => {
      isRead = true;
      draw();
      later(POLL_MS, () => poll().catch(fail));
    }, fail);
  });
  source.onmessage = ({ data }) => {
    heard();
    if (waiting.push(JSON.parse(data)) === 1) later(GATHER_MS, draw);
  };
  source.onerror = fail;
  life.signal.addEventListener("abort", () => source.close());
}

/** Returns a function that stops it. A hidden tab lets go of its stream, since a browser has only six for a server. */
export function stayLive(): () => void {
  let life: AbortController | undefined;
  let timer: ReturnType<typeof setTimeout> | undefined;
  const stop = (): void => {
    const last = life;
    life = undefined;
    clearTimeout(timer);
    last?.abort();
  };
  const start = (): void => {
    stop();
    if (document.hidden) return;
    const own = life = new AbortController();
    own.signal.addEventListener("abort", () => {
      if (life !== own) return;
      connection.value = "lost";
      // A stream does not tell why it was refused, and this notices a login that has ended.
      api.call("login.whoami", {}, { timeoutMs: POLL_TIMEOUT_MS }).catch(() => {});
      timer = setTimeout(start, RECONNECT_MS);
    });
    follow(own);
  };
  document.addEventListener("visibilitychange", start);
  start();
  return () => (document.removeEventListener("visibilitychange", start), stop());
}
