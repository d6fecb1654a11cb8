/** Runs storage tasks inside the kernel rig as a worker would, with the real Ceph and disks. Prints JSON. */

import { addDatabaseGroupTask, addOsdTask, refreshOsdTask } from "../../src/cluster/osd/add.ts";
import { removeOsdTask, replaceOsdTask } from "../../src/cluster/osd/remove.ts";
import { listOsds } from "../../src/cluster/osd/osds.ts";
import { radosCeph } from "../../src/host/ceph/rados_ceph.ts";
import { systemClock } from "../../src/host/clock.ts";
import { systemRandom } from "../../src/host/random.ts";
import { messageOf } from "../../src/model/refusal.ts";

const KINDS = [addDatabaseGroupTask, addOsdTask, refreshOsdTask, removeOsdTask, replaceOsdTask];

const ceph = radosCeph({
  path: { ceph_directory: "/etc/ceph" },
  ceph: { ceph_config_file: "ceph.conf", ceph_keyring_file: "ceph.client.admin.keyring" },
});
const cluster = { ceph, clock: systemClock, random: systemRandom };

const outcomes: string[] = [];
for (const [name, params] of JSON.parse(Deno.args[0])) {
  const kind = KINDS.find((kind) => kind.name === name)!;
  const notes: string[] = [];
  const task = {
    cluster,
    node: "hv1",
    signal: new AbortController().signal,
    save: () => Promise.resolve(),
    progress() {},
    note: (line: string) => notes.push(line),
  };
  const outcome = await kind.run(task, kind.params.parse({ force: false, ...params })).catch((error) =>
    `Refused: ${messageOf(error)}`
  );
  outcomes.push([...notes, outcome].join("\n"));
}
console.log(JSON.stringify({ outcomes, osds: await listOsds(cluster) }));
Deno.exit(0);
