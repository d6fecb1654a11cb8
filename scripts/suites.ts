/** Runs checks, test suites and benches, and keeps the score. Whatever crashes, skips or runs nothing has failed. */

import { existsSync, readdirSync, readFileSync, statSync } from "node:fs";
import { parseXml } from "../src/model/text/xml.ts";

export interface Score {
  passed: number;
  failures: string[];
}

const MAX_FAILURE_CHARACTERS = 400;

const running = new Set<Deno.ChildProcess>();
let interrupted = false;

/** Ends the running steps and refuses further ones, so that the caller gets to its cleaning up. */
export function interrupt(): void {
  interrupted = true;
  for (const child of running) child.kill("SIGTERM");
}

export async function succeeds(program: string, args: string[], env: Record<string, string> = {}): Promise<boolean> {
  if (interrupted) return false;
  const child = new Deno.Command(program, { args, env, stdin: "null" }).spawn();
  running.add(child);
  const { success } = await child.status;
  running.delete(child);
  return success;
}

/** One Deno command that counts as one test. */
export async function runStep(name: string, args: string[], env?: Record<string, string>): Promise<Score> {
  console.log(`== ${name}`);
  return await succeeds(Deno.execPath(), args, env) ? { passed: 1, failures: [] } : { passed: 0, failures: [name] };
}

/** Reads Deno's JUnit report. */
export function scoreOf(suite: string, report: string, exitedWell: boolean): Score {
  const cases = [...report.matchAll(/<testcase name="([^"]*)"[^>]*?(?:\/>|>(.*?)<\/testcase>)/gs)];
  const failures = cases.filter(([, , body]) => /<(failure|error|skipped)\b/.test(body ?? ""))
    .map(([, name, body]) => {
      // The closing lines may be all that someone sees of a run, so they give the cause too.
      const cause = body?.match(/ message="([^"]*)"/)?.[1];
      const text = parseXml(`<text>${name}${cause ? `: ${cause}` : ""}</text>`, "The report").textContent ?? "";
      return `${suite}: ${text.replaceAll(/\s+/g, " ").slice(0, MAX_FAILURE_CHARACTERS)}`;
    });
  const passed = cases.length - failures.length;
  if (failures.length === 0 && !exitedWell) failures.push(`${suite}: crashed`);
  else if (cases.length === 0) failures.push(`${suite}: ran no test`);
  return { passed, failures };
}

export async function runSuite(path: string, env?: Record<string, string>, flags: string[] = []): Promise<Score> {
  console.log(`== ${path}`);
  const report = await Deno.makeTempFile({ suffix: ".xml" });
  try {
    const args = ["test", "--allow-all", "--no-check", "--frozen", ...flags, `--junit-path=${report}`, path];
    const exitedWell = await succeeds(Deno.execPath(), args, env);
    return scoreOf(path, readFileSync(report, "utf8"), exitedWell);
  } finally {
    await Deno.remove(report);
  }
}

/** Each bench is a program that prints its figures, and exits with an error if it could not take them. */
export async function runBenches(path: string, env: Record<string, string>): Promise<Score[]> {
  const isDirectory = existsSync(path) && statSync(path).isDirectory();
  const files = isDirectory
    ? readdirSync(path).filter((name) => name.endsWith("_bench.ts")).sort().map((name) => `${path}/${name}`)
    : [path];
  const scores: Score[] = files.length === 0 ? [{ passed: 0, failures: [`${path}: ran no bench`] }] : [];
  for (const file of files) scores.push(await runStep(file, ["run", "--allow-all", "--frozen", file], env));
  return scores;
}
