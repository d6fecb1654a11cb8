import assert from "node:assert/strict";
import { fileURLToPath } from "node:url";
import { runProgram } from "../../src/host/program.ts";
import { VERSION } from "../../src/model/version.ts";
import { assertDeployFails, deploy, interruptDeploy } from "../rig/deploy.ts";
import {
  apiOk,
  assertUnbroken,
  clusterTest,
  exec,
  hostNames,
  makeGuest,
  nodes,
  pvc,
  qemusOf,
  waitForCount,
} from "../rig/mod.ts";

const CHECKOUT = fileURLToPath(new URL("../..", import.meta.url));
const NEXT = VERSION.replace(/\d+$/, (patch) => String(Number(patch) + 1));

const onEachHost = (script: string): Promise<string[]> =>
  Promise.all(hostNames().map((host) => exec(host, ["sh", "-ec", script])));
const versions = async () => (await apiOk<{ pvc_version: string }[]>("GET", "/node")).map((node) => node.pvc_version);

/** This source under the next version number. */
async function buildNext(directory: string): Promise<string> {
  const parts = (await Array.fromAsync(Deno.readDir(CHECKOUT))).map(({ name }) => name)
    .filter((name) => ![".git", "dist", "tests"].includes(name));
  await runProgram("cp", ["-a", ...parts, directory], { cwd: CHECKOUT });
  for (const path of [`${directory}/src/model/version.ts`, `${directory}/debian/changelog`]) {
    await Deno.writeTextFile(path, (await Deno.readTextFile(path)).replace(VERSION, NEXT));
  }
  await runProgram(Deno.execPath(), ["run", "--allow-all", "scripts/build.ts"], { cwd: directory, timeoutMs: 600_000 });
  return `${directory}/dist/pvc`;
}

clusterTest(
  "an upgrade stops at a problem, runs both releases side by side, resumes, and can be undone",
  async ({ defer }) => {
    const directory = await Deno.makeTempDir();
    defer(() => Deno.remove(directory, { recursive: true }));
    const executable = await buildNext(directory);
    await pvc(["node", "primary", "hv3", "--wait"]);
    await using guest = await makeGuest("upgrade-counter", { node: "hv1" });
    await using stack = new AsyncDisposableStack();
    stack.defer(async () => void await deploy(["cluster", "upgrade", "--allow-downgrade", "-"]));

    // hv2 has nowhere to unpack the package.
    await exec("hv2", ["mount", "--mkdir", "-t", "tmpfs", "-o", "ro", "none", "/var/lib/pvc/package"]);
    try {
      await assertDeployFails(["cluster", "upgrade", "-"], /The upgrade stopped at hv2/, { executable });
    } finally {
      await exec("hv2", ["umount", "/var/lib/pvc/package"]);
    }
    assert.deepEqual(await versions(), [NEXT, VERSION, VERSION]);
    assert.deepEqual(qemusOf(guest.name), ["hv1"]);
    await pvc(["vm", "move", guest.name, "--target", "hv2", "--force-live"]);

    const output = await deploy(["cluster", "upgrade", "-"], { executable });
    assert.match(output, /Upgrading hv2 \(1 of 3\)/);
    assert.doesNotMatch(output, /hv1: restarting/);
    assert.deepEqual(await versions(), [NEXT, NEXT, NEXT]);
    await assertDeployFails(["cluster", "upgrade", "-"], /Nothing was changed.\nhv1 has pvc .*--allow-downgrade/);

    await stack.disposeAsync();
    assert.deepEqual(await versions(), [VERSION, VERSION, VERSION]);
    await waitForCount(guest.name, { host: "hv2" });
    assertUnbroken(guest.name);
  },
);

// Each host gets version 1 of a package, and version 2 in a repository on its own disk, which is apt's only source.
const OFFER_UPDATE = `
mkdir -p /var/lib/offer/tree/DEBIAN && cd /var/lib/offer
for version in 1 2; do
  printf 'Package: offer\\nVersion: %s\\nArchitecture: all\\nMaintainer: nobody\\nDescription: test\\n' $version >tree/DEBIAN/control
  dpkg-deb --build tree $version.deb
done
dpkg --install 1.deb
{ cat tree/DEBIAN/control; echo "Filename: ./2.deb"; echo "Size: $(stat -c %s 2.deb)"; echo "SHA256: $(sha256sum <2.deb | cut -c-64)"; } >Packages
echo 'deb [trusted=yes] file:/var/lib/offer ./' >sources.list
mkdir -p lists/partial
echo 'Dir::Etc::sourcelist "/var/lib/offer/sources.list"; Dir::Etc::sourceparts "-"; Dir::State::lists "/var/lib/offer/lists";' >/etc/apt/apt.conf.d/99offer`;

clusterTest(
  "a rolling reboot updates every system, resumes, and leaves a guest's counter unbroken",
  async ({ defer }) => {
    defer(() => onEachHost("dpkg --purge offer; rm -rf /var/lib/offer /etc/apt/apt.conf.d/99offer"));
    await onEachHost(OFFER_UPDATE);
    await using guest = await makeGuest("reboot-counter", { node: "hv2" });
    const bootIds = () => onEachHost("cat /proc/sys/kernel/random/boot_id");
    const before = await bootIds();
    const command = ["cluster", "upgrade", "--reboot", "--yes", "-"];

    await apiOk("POST", `/vm/${guest.name}/meta`, { limit: "hv2" });
    await assertDeployFails(command, /Nothing was changed.\nVM "reboot-counter" has nowhere to go/);
    await apiOk("POST", `/vm/${guest.name}/meta`, { limit: "hv1,hv2,hv3" });

    await interruptDeploy(command, /Upgrading hv\d \(2 of 3\)[^]*: updating the system/);
    assert.equal((await deploy(command)).match(/: rebooting/g)?.length, 2);

    assert.deepEqual((await bootIds()).filter((id) => before.includes(id)), []);
    assert.deepEqual(await onEachHost("dpkg-query --show --showformat '${Version}' offer"), ["2", "2", "2"]);
    assert.deepEqual((await nodes()).map((node) => node.domain_state), ["ready", "ready", "ready"]);
    assert.doesNotMatch(await exec("hv1", ["ceph", "health", "detail"]), /noout/i);
    await waitForCount(guest.name, { host: "hv2" });
    assertUnbroken(guest.name);
  },
);
