/** Tasks are records, so they outlive their worker. These run the real workers on a twin cluster. */

import assert from "node:assert/strict";
import { z } from "zod";
import type { Cluster } from "../../../src/cluster/cluster.ts";
import { keep, writeInLedger } from "../../../src/cluster/ledger/ledger.ts";
import type { TaskKind, TaskRun } from "../../../src/cluster/task/task_kind.ts";
import { TASK_KINDS } from "../../../src/cluster/task/task_kinds.ts";
import { cancelTask, submitTask, untilTaskSucceeds } from "../../../src/cluster/task/tasks.ts";
import { sleep } from "../../../src/host/clock.ts";
import { TASKS } from "../../../src/store/collections.ts";
import { VirtualClock } from "../../twins/clock.ts";
import { TwinCluster } from "../../twins/cluster.ts";
import { World } from "../../twins/world.ts";

const STAGE_MS = 1000;

interface Rig {
  cluster: TwinCluster;
  api: Cluster;
  /** What the workers have done, such as `hv2 makes 1`. */
  deeds: string[];
  /** Submits a task of three stages to hv2. */
  submit(kind: "resumes" | "undoes"): Promise<string>;
}

function taskTest(rule: string, body: (rig: Rig) => Promise<void>): void {
  Deno.test(rule, async () => {
    const deeds: string[] = [];
    const run = async (task: TaskRun): Promise<string> => {
      for (let stage = Number(task.checkpoint ?? 1); stage <= 3; stage++) {
        await task.save(stage);
        if (stage === 2) await writeInLedger(task, { type: "directory", key: "made", path: "/made/2" });
        deeds.push(`${task.node} makes ${stage}`);
        await sleep(task.cluster.clock, STAGE_MS, task.signal);
        task.signal.throwIfAborted();
      }
      await keep(task, () => true);
      return `Made with ${task.secrets.key?.length} letters`;
    };
    const adapters = ({ host }) => ({
      files: {
        exists: () => Promise.resolve(true),
        rename: (path: string) => Promise.resolve(void deeds.push(`${host.name} undoes ${path.at(-1)}`)),
        remove: () => Promise.resolve(),
        removeIfEmpty: () => Promise.resolve(),
      },
    });
    const params = z.object({});
    const kinds = {
      resumes: { name: "resumes", params, run, resumes: true, needsItsNode: true },
      undoes: { name: "undoes", params, run },
    } satisfies Record<string, TaskKind>;
    const clock = new VirtualClock();
    const cluster = new TwinCluster(new World(clock), {
      taskKinds: [...TASK_KINDS, ...Object.values(kinds)],
      adapters,
    });
    const api = await clock.run(cluster.up());
    const options = { requestedBy: "test", node: "hv2", secrets: { key: "hush" } };
    const submit: Rig["submit"] = async (kind) => (await submitTask(api, kinds[kind], {}, options)).id;
    await clock.run(body({ cluster, api, deeds, submit }));
  });
}

async function crashInStageTwo({ cluster, api }: Rig): Promise<void> {
  await sleep(api.clock, 1.5 * STAGE_MS);
  cluster.start("hv2", "worker").process.kill();
  cluster.start("hv2", "worker");
}

taskTest("a task runs once although the reply to its taking is lost, and its secrets are erased", async (rig) => {
  const { cluster, api } = rig;
  cluster.zooKeeper.losses.set(cluster.start("hv2", "worker").process, "reply");
  const { status, secrets, attempts } = await untilTaskSucceeds(api, await rig.submit("undoes"));
  assert.deepEqual([status, secrets, attempts], ["Made with 4 letters", {}, 1]);
  assert.deepEqual(rig.deeds, ["hv2 makes 1", "hv2 makes 2", "hv2 makes 3"]);
});

taskTest("after a crash, a task resumes from its checkpoint", async (rig) => {
  const id = await rig.submit("resumes");
  await crashInStageTwo(rig);
  assert.equal((await untilTaskSucceeds(rig.api, id)).attempts, 2);
  assert.deepEqual(rig.deeds, ["hv2 makes 1", "hv2 makes 2", "hv2 makes 2", "hv2 makes 3"]);
});

taskTest("after a crash, a task that cannot resume undoes what it made", async (rig) => {
  const id = await rig.submit("undoes");
  await crashInStageTwo(rig);
  await assert.rejects(untilTaskSucceeds(rig.api, id), /worker stopped/);
  assert.deepEqual(rig.deeds, ["hv2 makes 1", "hv2 makes 2", "hv2 undoes 2"]);
});

taskTest("a worker whose session has expired does not go on beside the next attempt", async (rig) => {
  const id = await rig.submit("resumes");
  await sleep(rig.api.clock, 1.1 * STAGE_MS);
  rig.cluster.zooKeeper.expire(rig.cluster.start("hv2", "worker").process);
  await untilTaskSucceeds(rig.api, id);
  assert.deepEqual(rig.deeds, ["hv2 makes 1", "hv2 makes 2", "hv2 makes 2", "hv2 makes 3"]);
});

taskTest("a task that is cancelled stops, and undoes what it made", async (rig) => {
  const id = await rig.submit("undoes");
  await sleep(rig.api.clock, 1.5 * STAGE_MS);
  await cancelTask(rig.api, id);
  await assert.rejects(untilTaskSucceeds(rig.api, id), /Cancelled/);
  assert.deepEqual(rig.deeds, ["hv2 makes 1", "hv2 makes 2", "hv2 undoes 2"]);
});

taskTest("a task that is cancelled before it begins never runs", async (rig) => {
  const worker = rig.cluster.start("hv2", "worker").process;
  worker.setMode("stalled");
  const id = await rig.submit("undoes");
  await cancelTask(rig.api, id);
  worker.setMode("running");
  await sleep(rig.api.clock, 10 * STAGE_MS);
  const { status, secrets } = rig.cluster.stored(TASKS, id)!;
  assert.deepEqual([status, secrets, rig.deeds], ["Cancelled", {}, []]);
});
