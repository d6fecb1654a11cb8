/** Lab hosts have no block devices, so this uses loop devices over files of its own. */

import assert from "node:assert/strict";
import { diskState } from "../../src/deploy/steps/disks.ts";
import { runProgram } from "../../src/host/program.ts";
import { thisMachine } from "../unit/deploy/this_machine.ts";

async function verdictOn(size: string, fill: (file: string) => Promise<unknown> = async () => {}): Promise<string> {
  await using stack = new AsyncDisposableStack();
  const file = stack.adopt(await Deno.makeTempFile(), (path) => Deno.remove(path));
  await fill(file);
  await runProgram("truncate", ["--size", size, file]);
  const device = (await runProgram("losetup", ["--find", "--show", file])).trim();
  stack.defer(async () => void await runProgram("losetup", ["--detach", device]));
  const state = await diskState(thisMachine, { device }, undefined);
  return state.is === "unusable" ? state.reason : state.is;
}

Deno.test("only an empty block device is taken for an OSD", async () => {
  assert.equal(await verdictOn("5G"), "empty");
  assert.match(await verdictOn("1G"), /smaller than 5 GiB/);
  assert.match(await verdictOn("5G", (file) => runProgram("mkfs.ext4", ["-q", file, "8M"])), /holds data \(ext4\)/);
  assert.match(await verdictOn("5G", (file) => Deno.writeTextFile(file, "no signature")), /data in its first MiB/);
});
