/** Runs storage tasks inside the kernel rig as a worker would, with the real Ceph and disks. Prints JSON. */

import { addDatabaseGroupTask, addOsdTask, refreshOsdTask } from "../../src/cluster/osd/add.ts";
import { removeOsdTask, replaceOsdTask } from "../../src/cluster/osd/remove.ts";
import { listOsds } from "../../src/cluster/osd/osds.ts";
import { radosCeph } from "../../src/host/ceph/rados_ceph.ts";
import { systemClock } from "../../src/host/clock.ts";
import { systemRandom } from "../../src/host/random.ts";
import { runInRequest } from "../../src/cluster/task/request.ts";
import { localFiles } from "../../src/host/files/local_files.ts";
import { localDisks } from "../../src/host/osd/local_disks.ts";
import { LEVEL } from "../../src/model/version.ts";
import { wordError } from "../../src/protocol/remedies.ts";
import { CLUSTER_LEVEL, DAEMON_LAYOUT, ONLY } from "../../src/store/collections.ts";
import { Store } from "../../src/store/store.ts";
import { logTwin } from "../twins/log.ts";
import { World } from "../twins/world.ts";
import { ZooKeeperTwin } from "../twins/zookeeper/zookeeper.ts";

const KINDS = [addDatabaseGroupTask, addOsdTask, refreshOsdTask, removeOsdTask, replaceOsdTask];

const ceph = radosCeph({
  path: { ceph_directory: "/etc/ceph" },
  ceph: { ceph_config_file: "ceph.conf", ceph_keyring_file: "ceph.client.admin.keyring" },
});
// The tasks' claims and ledgers need records, and nothing else here reads them.
const world = new World(systemClock);
const log = logTwin(() => {});
const connect = new ZooKeeperTwin(world, { servers: ["hv1"], sessionTimeoutMs: 600_000 })
  .connector(world.host("hv1").spawn("worker"));
const store = new Store({ connect, clock: systemClock, log, layout: DAEMON_LAYOUT });
const cluster = {
  node: "hv1",
  ceph,
  store,
  log,
  files: localFiles,
  disks: localDisks,
  clock: systemClock,
  random: systemRandom,
};
await store.waitFor(() => true, { timeoutMs: 600_000 });
await store.transact((transaction) => transaction.put(CLUSTER_LEVEL, ONLY, { level: LEVEL }));

const outcomes: string[] = [];
for (const [name, params] of JSON.parse(Deno.args[0])) {
  const kind = KINDS.find((kind) => kind.name === name)!;
  const notes: string[] = [];
  const request = { name, params, requestedBy: "test", action: name, claims: () => [] };
  const outcome = await runInRequest(cluster, request, (attempt) => {
    const task = { ...attempt, node: "hv1", note: (line: string) => notes.push(line) };
    return kind.run(task, kind.params.parse({ force: false, ...params }));
  }).catch((error) => `Refused: ${wordError(error)}`);
  outcomes.push([...notes, outcome].join("\n"));
}
console.log(JSON.stringify({ outcomes, osds: await listOsds(cluster) }));
Deno.exit(0);
