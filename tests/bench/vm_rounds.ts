/** Starts and live migrations, each round with pvc and then with plain virsh. */

import { commandOn } from "../../src/lab/exec.ts";
import { loadHost } from "../../src/lab/record.ts";
import { apiOk, LAB_NAME, median, pvc, timeMs, waitForCount } from "../rig/mod.ts";
import { migration, virshMs } from "../rig/virsh.ts";

const ROUNDS = 11;

/** The names of two guests on hv2: one of the cluster's, which is off, and one that virsh is to create. */
export interface Pair {
  ours: string;
  plain: string;
}

export function report(what: string, ours: number[], plain: number[], budgetMs?: number): void {
  const addedMs = median(ours) - median(plain);
  const verdict = budgetMs === undefined
    ? ""
    : ` (${addedMs <= budgetMs ? "within" : "OVER"} the budget of ${budgetMs})`;
  const [a, b] = [ours, plain].map((times) => median(times).toFixed(0));
  console.log(
    `${what}: pvc ${a} ms, virsh ${b} ms, added ${addedMs.toFixed(0)} ms${verdict}; median of ${ours.length}`,
  );
}

/** Collects QEMU's own times for when a guest stops and goes on. The lab's hosts share one clock. */
function watchPauses(hosts: string[]): () => Promise<(name: string) => number[]> {
  const watchers = hosts.map((host) => {
    const watch = ["timeout", "600", "stdbuf", "-oL", "virsh", "qemu-monitor-event", "--loop"];
    const script = '"$@" & read -r _; kill $!';
    const [program, ...args] = commandOn(loadHost(LAB_NAME, host), ["sh", "-c", script, "sh", ...watch]);
    const child = new Deno.Command(program, { args, stdin: "piped", stdout: "piped" }).spawn();
    return { stdin: child.stdin, text: new Response(child.stdout).text() };
  });
  return async () => {
    await Promise.all(watchers.map(({ stdin }) => stdin.close()));
    const text = (await Promise.all(watchers.map(({ text }) => text))).join("\n");
    return (name) => {
      const times = (event: string): number[] =>
        [...text.matchAll(new RegExp(`event ${event} at ([\\d.]+) for domain '?${name}(?![\\w-])`, "g"))]
          .map((match) => Number(match[1]) * 1000).sort((a, b) => a - b);
      const resumes = times("RESUME");
      return times("STOP").map((stop) => resumes.find((resume) => resume > stop)! - stop);
    };
  };
}

export async function timeStarts(pair: Pair, xml: string) {
  const [ours, plain]: [number[], number[]] = [[], []];
  for (let round = 0; round < ROUNDS; round++) {
    ours.push(await timeMs(() => apiOk("POST", `/vm/${pair.ours}/state`, { state: "start", wait: true })));
    await apiOk("POST", `/vm/${pair.ours}/state`, { state: "stop", wait: true });
    plain.push(await virshMs("hv2", ["create", "/dev/stdin"], xml));
    await virshMs("hv2", ["destroy", pair.plain]);
  }
  return { ours, plain };
}

export async function timeMigrations(pair: Pair, xml: string) {
  await apiOk("POST", `/vm/${pair.ours}/state`, { state: "start", wait: true });
  await virshMs("hv2", ["create", "/dev/stdin"], xml);
  await Promise.all([pair.ours, pair.plain].map((name) => waitForCount(name)));
  const endWatch = watchPauses(["hv2", "hv3"]);
  const [byApi, byCli, plain]: [number[], number[], number[]] = [[], [], []];
  const plainMove = (from: string, to: string): Promise<number> => virshMs(from, migration(pair.plain, to));
  for (let round = 0; round < ROUNDS; round++) {
    const ways = [
      async (node: string) =>
        byApi.push(await timeMs(() => apiOk("POST", `/vm/${pair.ours}/node`, { action: "move", node, wait: true }))),
      async (node: string) =>
        byCli.push(await timeMs(() => pvc(["vm", "move", pair.ours, "--target", node, "--wait"]))),
    ];
    await ways[round % 2]!("hv3");
    plain.push(await plainMove("hv2", "hv3"));
    await ways[1 - round % 2]!("hv2");
    plain.push(await plainMove("hv3", "hv2"));
  }
  const pausesOf = await endWatch();
  return { byApi, byCli, plain, ourPauses: pausesOf(pair.ours), plainPauses: pausesOf(pair.plain) };
}
