/** Times as people read them. */

/** `YYYY-MM-DD HH:MM:SS` in this process's time zone, from Unix milliseconds or ISO 8601. */
export function localTime(when: number | string): string {
  const time = new Date(when);
  return new Date(time.getTime() - time.getTimezoneOffset() * 60_000).toISOString().slice(0, 19).replace("T", " ");
}
