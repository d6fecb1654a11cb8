/** The package's archive, read back by dpkg, and the step that installs it. */

import assert from "node:assert/strict";
import { Buffer } from "node:buffer";
import { bundledPackages } from "../../../scripts/bundled_licences.ts";
import { packageFiles } from "../../../scripts/package_files.ts";
import { debianPackage } from "../../../src/deploy/package/deb.ts";
import { installPackage } from "../../../src/deploy/package/install.ts";
import type { Remote } from "../../../src/deploy/ssh/remote.ts";
import { runProgram, tryProgram } from "../../../src/host/program.ts";
import { VERSION } from "../../../src/model/version.ts";
import { temporaryDirectory } from "../backup/site.ts";

const files = await packageFiles();
const executable = Buffer.from("#!/bin/sh\necho odd\n\0");

Deno.test("dpkg reads the package back, and the same build always gives the same bytes", async () => {
  using directory = temporaryDirectory();
  const { fileName, bytes } = debianPackage(files, executable);
  assert.deepEqual(bytes(), debianPackage(files, executable).bytes());
  const run = (program: string, ...args: string[]) => runProgram(program, args, { cwd: directory.path });
  await Deno.writeFile(`${directory.path}/${fileName}`, bytes());
  assert.equal(await run("dpkg-deb", "--field", fileName, "Version"), `${VERSION}\n`);
  await run("dpkg-deb", "--raw-extract", fileName, "tree");
  await run("env", "--chdir=tree", "md5sum", "--check", "DEBIAN/md5sums");
  assert.deepEqual(Buffer.from(await Deno.readFile(`${directory.path}/tree/usr/bin/pvc`)), executable);
  assert.equal(
    await run("stat", "-c", "%a", "tree/usr/bin/pvc", "tree/DEBIAN/prerm", "tree/DEBIAN/control"),
    "755\n755\n644\n",
  );
  assert.match(await run("zcat", "tree/usr/share/man/man1/pvc.1.gz"), /cluster import/);
});

Deno.test("the copyright file has what is bundled, down to dependencies, and no tool of the tests", () => {
  const { text } = files.find(({ path }) => path.endsWith("/copyright"))!;
  const names = bundledPackages().map((key) => key.replace(/@[^@]+$/, ""));
  for (const name of ["zod", "openapi3-ts", "preact", "@novnc/novnc"]) assert.ok(names.includes(name), name);
  for (const name of names) assert.ok(text.includes(`\n${name} `), name);
  assert.ok(!names.includes("fast-check") && !names.includes("playwright-core"));
});

Deno.test("a host gets the package unless it has these very files, and is not downgraded unasked", async () => {
  const wanted = debianPackage(files, executable);
  const same = Object.entries(wanted.programSums).map(([path, sum]) => `${sum} *${path}`);
  const host = (status: string, sums: string[]): Remote => ({
    name: "hv1",
    attempt: ([program, ...args]) =>
      program === "dpkg"
        ? tryProgram(program, args)
        : Promise.resolve({ code: 0, stdout: [status, ...sums].join("\n"), stderr: "" }),
  });
  assert.equal(await installPackage(host(`installed ${VERSION}`, same), wanted), false);
  assert.equal(await installPackage(host(`installed ${VERSION}`, same.slice(1)), wanted), true);
  assert.equal(await installPackage(host(`half-configured ${VERSION}`, same), wanted), true);
  await assert.rejects(installPackage(host("installed 99.0", []), wanted), /hv1 has pvc 99.0.*use the newer pvc/);
  assert.equal(await installPackage(host("installed 99.0", []), wanted, { allowDowngrade: true }), true);
});
