/** A log, which follows its end unless the reader has scrolled away. */

import { useLayoutEffect, useRef } from "preact/hooks";
import { useResource } from "../data/resource.ts";
import { Card, Empty, Loaded } from "./layout.tsx";

const LINES = 500;
const POLL_MS = 2000;
// deno-lint-ignore no-control-regex
const TERMINAL_CODES = /\x1b\[[0-?]*[ -/]*[@-~]|[\x00-\x08\x0b-\x1f]/g;

export const withoutTerminalCodes = (text: string): string => text.replace(TERMINAL_CODES, "");

export function Log({ text, label }: { text: string; label: string }) {
  const ref = useRef<HTMLPreElement>(null);
  const log = ref.current;
  const follows = !log || log.scrollHeight - log.scrollTop - log.clientHeight < 24;
  useLayoutEffect(() => void (follows && ref.current?.scrollTo(0, ref.current.scrollHeight)), [text]);
  if (text.trim() === "") return <Empty>Nothing has been logged.</Empty>;
  return <pre ref={ref} class="log" tabIndex={0} role="region" aria-label={label}>{withoutTerminalCodes(text)}</pre>;
}

/** `label` also tells one log from another. */
export function PolledLog({ read, label }: { read(lines: number): Promise<{ data: string }>; label: string }) {
  const log = useResource(label, () => read(LINES), { pollMs: POLL_MS });
  return (
    <Card>
      <Loaded of={log}>{({ data }) => <Log text={data} label={label} />}</Loaded>
    </Card>
  );
}
