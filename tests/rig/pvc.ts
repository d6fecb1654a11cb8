/** Runs dist/pvc against the lab, and commands on its hosts. */

import { fileURLToPath } from "node:url";
import { type ProgramOptions, type ProgramResult, runProgram, tryProgram } from "../../src/host/program.ts";
import { commandOn } from "../../src/lab/exec.ts";
import { DEFAULT_LAB, hostPath, hostsOf, labPath, localUrl } from "../../src/lab/layout.ts";
import { initProcess } from "../../src/lab/power.ts";
import { accessOf, loadHost, loadLab } from "../../src/lab/record.ts";

export const PVC = fileURLToPath(new URL("../../dist/pvc", import.meta.url));
export const LAB_NAME = Deno.env.get("PVC_TEST_LAB") ?? DEFAULT_LAB;

export function connection(): { PVC_URL: string; PVC_API_KEY: string } {
  const lab = loadLab(LAB_NAME);
  return { PVC_URL: localUrl(lab), PVC_API_KEY: accessOf(lab).token };
}

export function withConnection(options: ProgramOptions = {}): ProgramOptions {
  // The user's own stored connections stay out of it.
  const env = { ...connection(), PVC_CLIENT_DIR: labPath({ name: LAB_NAME }, "client"), ...options.env };
  return { timeoutMs: 300_000, ...options, env };
}

/** Returns the output, and throws with pvc's own message if it fails. */
export function pvc(args: readonly string[], options?: ProgramOptions): Promise<string> {
  return runProgram(PVC, args, withConnection(options));
}

export function tryPvc(args: readonly string[], options?: ProgramOptions): Promise<ProgramResult> {
  return tryProgram(PVC, args, withConnection(options));
}

/** For commands that go on, such as `vm log --follow`. */
export function spawnPvc(args: readonly string[]): Deno.ChildProcess {
  const { env } = withConnection();
  return new Deno.Command(PVC, { args: [...args], env, stdin: "null", stdout: "piped", stderr: "piped" }).spawn();
}

/** A `pvc lab` command on this lab, such as `lab("power", "hv2", "off")`. */
export function lab(command: string, ...args: string[]): Promise<string> {
  return runProgram(PVC, ["lab", command, "--name", LAB_NAME, ...args], { timeoutMs: 600_000 });
}

export const hostNames = (): string[] => hostsOf(loadLab(LAB_NAME)).map(({ name }) => name);
export const isOn = (host: string): boolean => initProcess(loadHost(LAB_NAME, host)) !== undefined;

/** Where this machine sees a file on a host's disk, even while the host is off. /run and /tmp are not on it. */
export function hostFile(host: string, path: string): string {
  return hostPath(loadHost(LAB_NAME, host), "root") + path;
}

/** Runs a command on a host, even a frozen or cut one, and returns its output. Throws if it fails. */
export async function exec(host: string, command: readonly string[], options?: ProgramOptions): Promise<string> {
  const { code, stdout, stderr } = await tryExec(host, command, options);
  if (code !== 0) {
    throw new Error(`"${command.join(" ")}" on ${host} failed with exit code ${code}: ${stderr || stdout}`);
  }
  return stdout;
}

export async function tryExec(
  host: string,
  command: readonly string[],
  options?: ProgramOptions,
): Promise<ProgramResult> {
  const [program, ...args] = commandOn(loadHost(LAB_NAME, host), command);
  return await tryProgram(program, args, options);
}
