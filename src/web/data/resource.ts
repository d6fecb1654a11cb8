/** Something that a page reads for itself, and reads again after an event, a write, or a lost connection. */

import { effect } from "@preact/signals";
import { useEffect, useRef, useState } from "preact/hooks";
import { messageOf } from "../../model/refusal.ts";
import type { EventType } from "../../protocol/replies/event.ts";
import type { ItemOf, ListId, PlainId } from "../../protocol/types.ts";
import { api, writes } from "./api.ts";
import { changes } from "./live.ts";

/** For what makes no events, such as Ceph's figures and leases. */
const DEFAULT_POLL_MS = 10_000;
/** Between two reads, however many events come. */
const REST_MS = 300;

export interface Resource<Data> {
  /** The last that was read, even after an error. */
  data: Data | undefined;
  error?: string;
}

export interface Refreshing {
  on?: readonly EventType[];
  pollMs?: number;
}

/** A new `key` starts afresh. */
export function useResource<Data>(
  key: string,
  read: () => Promise<Data>,
  { on = [], pollMs = DEFAULT_POLL_MS }: Refreshing = {},
): Resource<Data> {
  const [state, setState] = useState<Resource<Data> & { key: string }>({ key, data: undefined });
  const latest = useRef(read);
  latest.current = read;
  useEffect(() => {
    let [isOver, isBusy, isStale, seen] = [false, false, false, ""];
    let timer: ReturnType<typeof setTimeout> | undefined;
    let data: Data | undefined;
    async function refresh(): Promise<void> {
      isStale = true;
      if (isBusy) return;
      clearTimeout(timer);
      for (isBusy = true; isStale && !isOver; await new Promise((resolve) => setTimeout(resolve, REST_MS))) {
        isStale = false;
        if (document.hidden && data !== undefined) continue;
        const error = await latest.current().then((reply) => void (data = reply), messageOf);
        if (!isOver) setState({ key, data, error });
      }
      isBusy = false;
      if (!isOver) timer = setTimeout(refresh, pollMs);
    }
    const stopWatching = effect(() => {
      const counts = [writes.value, ...["reconnect", ...on].map((type) => changes.value[type])].join();
      if (counts !== seen) queueMicrotask(refresh);
      seen = counts;
    });
    return () => {
      isOver = true;
      stopWatching();
      clearTimeout(timer);
    };
  }, [key]);
  return state.key === key ? state : { data: undefined };
}

export function useList<Id extends ListId & PlainId>(id: Id, options?: Refreshing): Resource<ItemOf<Id>[]> {
  return useResource(id, () => api.list(id), options);
}
