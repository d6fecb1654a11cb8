/** Runs commands as root on a host, over one shared SSH connection. */

import { type ProgramOptions, type ProgramResult, tryProgram } from "../../host/program.ts";
import type { ClusterFile, ClusterNode } from "../../model/config/cluster_file.ts";
import { Refusal } from "../../model/refusal.ts";

export type RemoteOptions = Pick<ProgramOptions, "input" | "timeoutMs">;

export interface Remote {
  readonly name: string;
  /** Reports how the command exited. Throws if the host cannot be reached. */
  attempt(command: readonly string[], options?: RemoteOptions): Promise<ProgramResult>;
}

/** SSH hands its command to a shell. This is the one place where words are quoted for it. */
export function quoteForShell(words: readonly string[]): string {
  return words.map((word) => `'${word.replaceAll("'", `'\\''`)}'`).join(" ");
}

/** A command that runs a fixed script. Values reach it as `$1`, `$2` and so on, never as part of its text. */
export function script(text: string, ...values: string[]): string[] {
  return ["bash", "--norc", "-euo", "pipefail", "-c", text, "bash", ...values];
}

/** Returns the command's output. If it fails, the error carries its own message. */
export async function run(remote: Remote, command: readonly string[], options?: RemoteOptions): Promise<string> {
  const { code, stdout, stderr } = await remote.attempt(command, options);
  if (code === 0) return stdout;
  const action = command[0] === "bash" ? "a step" : `"${command.join(" ")}"`;
  const reason = (stderr.trim() || stdout.trim()).split("\n").slice(-15).join("\n");
  throw new Refusal("failed", `${remote.name}: ${action} failed with exit code ${code}: ${reason}`);
}

export async function succeeds(remote: Remote, command: readonly string[], options?: RemoteOptions): Promise<boolean> {
  return (await remote.attempt(command, options)).code === 0;
}

const SSH_FAILED = 255;

export class SshRemote implements Remote {
  readonly name: string;
  readonly #address: string;
  readonly #args: string[];
  readonly #prefix: string[];

  /** `socketDirectory` is private to this run, and holds the shared connection's socket. */
  constructor(node: ClusterNode, ssh: ClusterFile["ssh"], socketDirectory: string) {
    this.name = node.name;
    this.#address = node.ssh ?? node.name;
    // SSH keeps the first value that it is given for an option.
    const options = [
      { ControlMaster: "auto", ControlPath: `${socketDirectory}/%C`, ControlPersist: 60, RequestTTY: false },
      ssh.options,
      { BatchMode: true, ConnectTimeout: 10, ServerAliveInterval: 5, ServerAliveCountMax: 12, LogLevel: "ERROR" },
    ].flatMap((group) => Object.entries(group));
    this.#args = [
      ...options.flatMap(([key, value]) => ["-o", `${key}=${value === true ? "yes" : value === false ? "no" : value}`]),
      ...(ssh.port ? ["-p", String(ssh.port)] : []),
      ...(ssh.identity_file ? ["-i", ssh.identity_file] : []),
      ...["-l", ssh.user],
    ];
    this.#prefix = [...(ssh.user === "root" ? [] : ["sudo", "-n"]), "env", "LC_ALL=C"];
  }

  async attempt(command: readonly string[], options?: RemoteOptions): Promise<ProgramResult> {
    // sudo drops this variable, and the survey needs it to see which way the connection takes.
    const line = `${quoteForShell(this.#prefix)} SSH_CONNECTION="$SSH_CONNECTION" ${quoteForShell(command)}`;
    const args = [...this.#args, "--", this.#address, line];
    const result = await tryProgram("ssh", args, { timeoutMs: 180_000, ...options });
    if (result.code !== SSH_FAILED || !(await this.#isLost())) return result;
    throw new Refusal(
      "unavailable",
      `${this.name}: cannot log in to ${this.#address} by SSH: ${result.stderr.trim()}\n` +
        "  It must work with no prompt: load your key, and accept the host's key first.",
    );
  }

  /** Commands exit with 255 too; the shared connection tells the two apart. */
  async #isLost(): Promise<boolean> {
    return (await tryProgram("ssh", [...this.#args, "-O", "check", "--", this.#address])).code !== 0;
  }

  async close(): Promise<void> {
    await tryProgram("ssh", [...this.#args, "-O", "exit", "--", this.#address]);
  }
}
