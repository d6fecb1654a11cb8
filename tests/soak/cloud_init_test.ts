/** Debian's own cloud-init, in an image that knows nothing of this product, with DHCP and with static addresses. */

import assert from "node:assert/strict";
import { writeFileSync } from "node:fs";
import { allEnded } from "../../src/cluster/snapshot/volumes.ts";
import { runProgram } from "../../src/host/program.ts";
import { POOL } from "../../src/lab/layout.ts";
import { sharedDirectory } from "../cluster/storage_rig.ts";
import { debianCloudImage } from "../rig/cloud_image.ts";
import { removeImageAndVms } from "../rig/images.ts";
import { apiOk, exec, primary, pvc, serialLogs, vm, waitUntil } from "../rig/mod.ts";
import { makeNetwork } from "../rig/network.ts";

const IMAGE = "soak-debian";
const [LEASED, STATIC, MULTIPART] = ["soak-leased", "soak-static", "soak-multipart"];
const STATIC_ADDRESS = "10.77.62.50";
const BOOT = { timeoutMs: 1_500_000, everyMs: 3000 };
const USER_DATA = "\uFEFF#cloud-config\r\nwrite_files:\r\n  - path: /etc/greeting\r\n    content: grüß dich\r\n";
const NETWORK_CONFIG = `version: 1
config:
  - type: physical
    name: ens3
    subnets: [{ type: static, address: ${STATIC_ADDRESS}/24, gateway: 10.77.62.1 }]
`;

Deno.test("an unmodified cloud image takes its host name, key and user data, and answers SSH", async () => {
  const image = await debianCloudImage();
  using files = sharedDirectory();
  await removeImageAndVms(IMAGE, LEASED, STATIC, MULTIPART);
  await using network = await makeNetwork(6062);
  await using stack = new AsyncDisposableStack();
  stack.defer(() => removeImageAndVms(IMAGE, LEASED, STATIC, MULTIPART));
  await runProgram("ssh-keygen", ["-q", "-t", "ed25519", "-N", "", "-f", `${files.here}/id`]);
  writeFileSync(`${files.here}/user-data`, USER_DATA);
  writeFileSync(`${files.here}/network-config`, NETWORK_CONFIG);
  await pvc(["image", "import", IMAGE, image, "--pool", POOL, "--force"], { timeoutMs: 900_000 });

  async function boot(name: string, userData: string, more: string[]): Promise<void> {
    await pvc([
      ...["vm", "create", name, "--image", IMAGE, "--memory", "512M", "--disk", "2G", "--force", ...more],
      ...["--network", `${network.vni}`, "--ssh-key", `${files.here}/id.pub`, "--user-data", userData],
    ]);
    const log = (): string => Object.values(serialLogs(name)).join("");
    await waitUntil(`cloud-init to finish in ${name}`, () => /Cloud-init .* finished/.test(log()), BOOT)
      .catch((error) => Promise.reject(new Error(`${error.message}\n${log().slice(-4000)}`)));
  }

  async function ssh(address: string, command: string): Promise<string> {
    const options = ["BatchMode=yes", "StrictHostKeyChecking=no", "UserKnownHostsFile=/dev/null", "LogLevel=ERROR"];
    return await exec((await primary())!, [
      ...["ssh", "-i", `${files.there}/id`, ...options.flatMap((option) => ["-o", option])],
      `debian@${address}`,
      command,
    ], { timeoutMs: 300_000 });
  }

  async function bootAndCheck(name: string, more: string[], addressOf: () => Promise<string>): Promise<string> {
    await boot(name, `${files.here}/user-data`, more);
    const output = await ssh(
      await addressOf(),
      "hostname; cat /etc/greeting; echo; cat /var/lib/cloud/data/instance-id; df --output=size / | tail -1; cat /var/lib/cloud/instance/datasource",
    );
    const [hostName, greeting, instance, rootKiB, source] = output.split("\n");
    assert.deepEqual([hostName, greeting, instance], [name, "grüß dich", (await vm(name)).uuid]);
    assert.ok(Number(rootKiB) > 1.5 * 2 ** 20, `The root file system grew only to ${rootKiB} KiB`);
    await pvc(["vm", "remove", "--yes", name]);
    return source!;
  }

  async function leased(): Promise<string> {
    const leases = await apiOk<{ ip4_address: string; hostname: string }[]>("GET", `/network/${network.vni}/lease`);
    const lease = leases.find(({ hostname }) => hostname === LEASED);
    assert.ok(lease, `No lease has its name: ${JSON.stringify(leases)}`);
    return lease.ip4_address;
  }
  const sources = await allEnded([
    bootAndCheck(LEASED, [], leased),
    bootAndCheck(STATIC, ["--address", STATIC_ADDRESS], () => Promise.resolve(STATIC_ADDRESS)),
  ]);
  for (const source of sources) assert.match(source, /seed=.*\/dev\/vda/);

  await boot(MULTIPART, "examples/provisioner/multipart.userdata", [
    "--network-config",
    `${files.here}/network-config`,
  ]);
  assert.match(
    await ssh(STATIC_ADDRESS, "cat /etc/motd /var/log/first-boot.log"),
    new RegExp(`^This VM was set up by cloud-init.\\nfirst boot of ${MULTIPART} at `),
  );
});
