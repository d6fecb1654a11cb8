/** Puts messages together. Ours end with a full stop and an outside program's seldom do, and each is kept whole. */

const STOPS = [".", "?", "!"];

export function sentences(...parts: (string | undefined)[]): string {
  return parts.flatMap((part) => !part ? [] : STOPS.some((stop) => part.endsWith(stop)) ? part : `${part}.`).join(" ");
}
