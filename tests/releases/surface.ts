/**
 * What a release offers to other programs, as tables. Each line is a subject, such as a route or a command, and words.
 *
 *     word    an offer, which every later release must still make
 *     =word   a value that it accepts; `=*` is any value
 *     !word   a demand on the caller, to which no later release may add
 */

export type Table = Map<string, Set<string>>;

export const TABLES = ["routes", "parameters", "replies", "commands", "config", "metrics", "python"] as const;
export type Surface = Record<typeof TABLES[number], Table>;

export function add(table: Table, subject: string, words: Iterable<string> = []): void {
  table.set(subject, new Set([...table.get(subject) ?? [], ...words]));
}

/** What a program written against `before` would miss in `now`. */
export function losses(before: Table, now: Table): string[] {
  return [...before].flatMap(([subject, words]) => {
    const present = now.get(subject);
    if (!present) return `${subject} is gone`;
    const isKept = (word: string): boolean =>
      word.startsWith("!") || present.has(word) || (word.startsWith("=") && present.has("=*"));
    return [
      ...[...words].filter((word) => !isKept(word)).map((word) => `${subject} has lost ${word}`),
      ...[...present].filter((word) => word.startsWith("!") && !words.has(word))
        .map((word) => `${subject} now needs ${word.slice(1)}`),
    ];
  });
}

const SAME = "(as) ";
/** Shorter lists are easier to read than a pointer to another line. */
const SHORTEST_SHARED = 80;

export function formatTable(table: Table): string {
  const firstWith = new Map<string, string>();
  return [...table.keys()].sort().map((subject) => {
    const words = [...table.get(subject)!].map((word) => word.replaceAll(/[% \n]/g, encodeURIComponent)).join(" ");
    const first = firstWith.get(words);
    if (!first && words.length >= SHORTEST_SHARED) firstWith.set(words, subject);
    return `${`${subject}: ${first ? SAME + first : words}`.trimEnd()}\n`;
  }).join("");
}

export function parseTable(text: string): Table {
  const table: Table = new Map();
  for (const [, subject = "", words = ""] of text.matchAll(/^(.+?):(?: (.*))?$/gm)) {
    const shared = words.startsWith(SAME) && table.get(words.slice(SAME.length));
    add(table, subject, shared || words.split(" ").filter(Boolean).map(decodeURIComponent));
  }
  return table;
}
