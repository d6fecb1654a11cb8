/**
 * Runs a provisioning script in mount, PID and UTS namespaces of its own, so that its mounts and processes end with it.
 * That guards against a script's mistakes and not against its author: it runs as root.
 */

import { z } from "zod";
import type { Config } from "../../model/config/config.ts";
import { messageOf } from "../../model/refusal.ts";
import { linesOf } from "./lines.ts";
import { spawnPython } from "./python_files.ts";

const volume = { pool: z.string(), name: z.string() };

const requestSchema = z.discriminatedUnion("call", [
  z.object({ call: z.literal("step"), name: z.string() }),
  z.object({ call: z.literal("define"), xml: z.string() }),
  // Make the VM and its volumes as the profile describes them.
  z.object({ call: z.literal("build") }),
  z.object({ call: z.literal("add"), ...volume, size: z.string(), force: z.boolean() }),
  z.object({ call: z.literal("clone"), ...volume, source: z.string(), force: z.boolean() }),
  z.object({ call: z.literal("map"), ...volume }),
  z.object({ call: z.literal("unmap"), ...volume }),
  z.object({ call: z.literal("end"), step: z.string().optional(), error: z.string().optional() }),
]);

export type ScriptRequest = z.infer<typeof requestSchema>;

export interface ScriptRun {
  /** What steps.py calls the job. */
  job: object;
  /** Called for one request at a time. What it throws is raised in the script. */
  answer(request: Exclude<ScriptRequest, { call: "end" }>): Promise<{ volume: string; device: string } | void>;
  output(line: string): void;
  /** Interrupts the script, which then has a little time for its `cleanup`. */
  signal: AbortSignal;
}

/** Undefined for a script that ran to its end. */
export type ScriptFailure = { step?: string; error: string } | undefined;

const CLEANUP_GRACE_MS = 10_000;
const MAX_REQUEST_CHARACTERS = 4 * 2 ** 20;
const MAX_OUTPUT_CHARACTERS = 4096;

/** Resolves once the script's last process has gone, and no call of `answer` is under way. */
export async function runInSandbox(config: Config, { job, answer, output, signal }: ScriptRun): Promise<ScriptFailure> {
  signal.throwIfAborted();
  const child = await spawnPython(config, "sandbox.py", []);
  const input = child.stdin.getWriter();
  const send = (message: object) =>
    input.write(new TextEncoder().encode(`${JSON.stringify(message)}\n`)).catch(() => {});
  const kill = () => input.close().catch(() => {});
  let timer: ReturnType<typeof setTimeout> | undefined;
  const stop = (): void => {
    void send({ stop: true });
    timer = setTimeout(kill, CLEANUP_GRACE_MS);
  };
  let lastLine = "";
  const printing = (async () => {
    for await (const line of linesOf(child.stderr, MAX_OUTPUT_CHARACTERS)) {
      output(lastLine = line.replaceAll(/\p{Cc}+/gu, " "));
    }
  })();
  void send(job);
  if (signal.aborted) stop();
  signal.addEventListener("abort", stop);
  let end: { step?: string; error?: string } | undefined;
  try {
    for await (const line of linesOf(child.stdout, MAX_REQUEST_CHARACTERS)) {
      const message = JSON.parse(line);
      const reply = await Promise.try(() => {
        const { data: request } = requestSchema.safeParse(message);
        if (!request) throw new Error("Give the names of pools and volumes as strings.");
        return request.call === "end" ? void (end = request) : answer(request);
      }).catch((error) => ({ error: messageOf(error) }));
      await send({ number: message.number, ...reply });
    }
  } finally {
    signal.removeEventListener("abort", stop);
    clearTimeout(timer);
    await Promise.all([kill(), child.status, printing]);
  }
  signal.throwIfAborted();
  if (!end) return { error: `it ended early, with exit code ${(await child.status).code}. ${lastLine}`.trim() };
  return end.error === undefined ? undefined : { step: end.step, error: end.error };
}
