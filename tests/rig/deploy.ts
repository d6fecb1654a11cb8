/** Runs the commands that work from a cluster file against the lab's hosts. */

import assert from "node:assert/strict";
import { stringify } from "yaml";
import { type ProgramResult, tryProgram } from "../../src/host/program.ts";
import { clusterFileOf } from "../../src/lab/cluster_file.ts";
import { loadLab } from "../../src/lab/record.ts";
import { onSwitch } from "../../src/lab/wires.ts";
import type { ClusterFileInput } from "../../src/model/config/cluster_file.ts";
import { LAB_NAME, PVC } from "./pvc.ts";

export interface DeployOptions {
  file?: ClusterFileInput;
  executable?: string;
}

/** The lab's cluster file, with the first `spares` of its spare hosts as hypervisors. */
export function labFile(spares = 0): ClusterFileInput {
  const lab = loadLab(LAB_NAME);
  return clusterFileOf({ ...lab, nodes: lab.nodes + spares });
}

const textOf = (file: ClusterFileInput): string => stringify(file, { schema: "yaml-1.1" });

/** The file goes in on standard input, so `args` name it as `-`. */
export function tryDeploy(
  args: string[],
  { file = labFile(), executable = PVC }: DeployOptions = {},
): Promise<ProgramResult> {
  const [program, ...words] = onSwitch([executable, ...args]);
  return tryProgram(program, words, { input: textOf(file), timeoutMs: 1_800_000 });
}

export async function deploy(args: string[], options?: DeployOptions): Promise<string> {
  const { code, stdout, stderr } = await tryDeploy(args, options);
  assert.equal(code, 0, stdout + stderr);
  console.log(stdout);
  return stdout;
}

export async function assertDeployFails(args: string[], reason: RegExp, options?: DeployOptions): Promise<void> {
  const { code, stdout, stderr } = await tryDeploy(args, options);
  assert.match(stdout + stderr, reason);
  assert.equal(code, 1);
}

/** Kills the command as soon as it has printed `line`. */
export async function interruptDeploy(
  args: string[],
  line: RegExp,
  { file = labFile(), executable = PVC }: DeployOptions = {},
): Promise<void> {
  const [program, ...words] = onSwitch([executable, ...args]);
  await using child = new Deno.Command(program, { args: words, stdin: "piped", stdout: "piped" }).spawn();
  await new Response(textOf(file)).body!.pipeTo(child.stdin);
  let output = "";
  for await (const text of child.stdout.pipeThrough(new TextDecoderStream())) {
    if (!line.test(output += text)) continue;
    console.log(output);
    return child.kill("SIGKILL");
  }
  assert.fail(`It ended before it printed ${line}:\n${output}`);
}
