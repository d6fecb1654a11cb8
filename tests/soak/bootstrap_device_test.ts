/** Bootstrap's OSDs on block devices, which need LVM and so a kernel of their own. */

import assert from "node:assert/strict";
import { makeMonitor } from "../../src/deploy/services/ceph.ts";
import { cephFiles } from "../../src/deploy/services/ceph_config.ts";
import { diskState, PREPARED_TAG } from "../../src/deploy/steps/disks.ts";
import { syncFiles } from "../../src/deploy/ssh/host_files.ts";
import { makeOsds } from "../../src/deploy/services/osds.ts";
import type { Remote } from "../../src/deploy/ssh/remote.ts";
import { newSecrets } from "../../src/deploy/steps/secrets.ts";
import { waitUntil } from "../rig/time.ts";
import { sampleInput, sampleRecord, sampleSetup } from "../unit/deploy/sample_cluster.ts";
import { thisMachine } from "../unit/deploy/this_machine.ts";
import { bootMachine } from "../kernel/rig/machine.ts";

const DISK = { device: "/dev/vda" };
const SLOW = { timeoutMs: 900_000 };

Deno.test("a block device becomes one OSD, also after an interruption, and is then left alone", async () => {
  await using machine = await bootMachine({ systemd: true, memoryMiB: 1536, disksGiB: [6] });
  let interrupted = false;
  const remote: Remote = {
    name: "hv1",
    attempt(command, { input = "" } = {}) {
      // LVM refuses this tag, which stops the first preparation at its very last step.
      const words = command.map((word) => word === PREPARED_TAG && !interrupted ? "not a tag" : word);
      interrupted ||= command.includes(PREPARED_TAG);
      return machine.tryRun(words, {
        ...SLOW,
        input: typeof input === "string" ? input : new TextDecoder().decode(input),
      });
    },
  };
  const input = sampleInput(1);
  input.nodes[0]!.disks = [DISK];
  const setup = sampleSetup(input);
  setup.secrets = await newSecrets(thisMachine, setup.file);
  const host = { ...setup.members[0]!, remote, record: sampleRecord(setup) };
  const deployment = { ...setup, members: [host], first: host, report: () => {} };
  const osds = async (): Promise<{ osd: number; up: number; uuid: string }[]> =>
    JSON.parse(await machine.run(["ceph", "osd", "dump", "--format=json"])).osds;

  await machine.run(["sh", "-c", "modprobe dm_mod && ip link set eth0 up && ip address add 10.0.2.1/24 dev eth0"]);
  await syncFiles(remote, cephFiles(setup, host));
  await makeMonitor(setup, host);
  await machine.run(["sh", "-c", "systemctl daemon-reload && systemctl start ceph-mon@hv1"]);

  await assert.rejects(makeOsds(deployment, host), /not a tag/);
  assert.equal((await diskState(remote, DISK, host.record)).is, "half-made");
  assert.deepEqual(await makeOsds(deployment, host), ["0"]);
  await waitUntil("the OSD to be up", async () => (await osds())[0]?.up, { ...SLOW, everyMs: 2000 });
  const [{ uuid }] = await osds();

  assert.deepEqual(await makeOsds(deployment, host), ["0"]);
  assert.deepEqual((await osds()).map((osd) => osd.uuid), [uuid]);
  await machine.run(["systemctl", "is-enabled", `ceph-volume@lvm-0-${uuid}`]);
  assert.equal((await diskState(remote, DISK, { ...host.record, fsid: crypto.randomUUID() })).is, "unusable");
});
