/** Format 1 of a task's record. It lists what the task has made partly in `made`, and partly in its checkpoint. */

import { z } from "zod";
import { scratchName, scratchSnapshotName } from "../../storage/names.ts";
import { leavingOsdSchema, type LedgerEntry } from "../ledger.ts";
import { type Task, taskSchema } from "../task.ts";
import type { EarlierFormat } from "./earlier_format.ts";

const madeSchema = z.looseObject({
  name: z.string().nullable(),
  vmUuid: z.string().nullable(),
  volumes: z.array(z.looseObject({
    pool: z.string(),
    name: z.string(),
    token: z.string(),
    id: z.string().nullable(),
    sources: z.array(z.string()),
    removing: z.boolean(),
  })),
});

const notesSchema = z.object({
  snapshot: z.object({ vmUuid: z.string(), name: z.string(), neededBy: z.string().optional() }),
  partial: z.string(),
  restored: z.object({ vmUuid: z.string(), volumes: z.array(z.string()) }),
  mounted: z.boolean(),
  demoted: z.object({ vmUuid: z.string(), state: z.enum(["start", "stop", "disable"]) }),
  stage: z.string(),
  host: z.string().nullable(),
  leaving: z.array(leavingOsdSchema),
  making: z.object({ uuids: z.array(z.string()), prepared: z.boolean() }),
  uuids: z.array(z.string()),
  prepared: z.boolean(),
}).partial();

const schema = taskSchema.omit({
  byRequest: true,
  worker: true,
  givenUp: true,
  mustFinish: true,
  cephClients: true,
  ledger: true,
})
  .extend({ claim: taskSchema.shape.worker, made: madeSchema.optional() });

type Old = z.infer<typeof schema>;

function madeEntries({ made, result }: Old): LedgerEntry[] {
  if (!made || result !== undefined) return [];
  const volumes = made.volumes.flatMap(({ pool, name, token, id, sources, removing }): LedgerEntry[] => [
    {
      type: "volume",
      key: token,
      pool,
      scratch: scratchName({ token, role: "new", volume: name }),
      named: id === null ? null : { name, id },
      isBeingRemoved: removing,
    },
    ...id === null ? [] : [{ type: "mapping", key: `mapping ${token}`, pool, id } as const],
    ...sources.map((volume) =>
      ({ type: "volume-snapshot", key: `${token} ${volume}`, volume, snapshot: scratchSnapshotName(token) }) as const
    ),
  ]);
  return made.vmUuid === null ? volumes : [{ type: "vm", key: "vm", uuid: made.vmUuid }, ...volumes];
}

function notedEntries({ name, params, claim, checkpoint }: Old): LedgerEntry[] {
  const notes = notesSchema.safeParse(checkpoint).data ?? {};
  const { snapshot, partial, restored, demoted, leaving, host = null, making = notes } = notes;
  const node = claim?.node ?? "";
  const entries: LedgerEntry[] = [];
  if (snapshot) entries.push({ type: "vm-snapshot", key: "snapshot", ...snapshot });
  if (partial) entries.push({ type: "directory", key: "directory", path: partial });
  if (restored) entries.push({ type: "earlier-restore", key: "restore", ...restored });
  if (notes.mounted) entries.push({ type: "mount", key: "mount", node });
  if (demoted) entries.push({ type: "demotion", key: "demotion", vmUuid: demoted.vmUuid, wanted: demoted.state });
  if (leaving && notes.stage === "draining") entries.push({ type: "drained-osds", key: "drain", host, osds: leaving });
  if (making.uuids && !making.prepared) {
    const device = String(params.device ?? params.new_device);
    entries.push({
      type: "new-osds",
      key: "osds",
      node,
      device,
      uuids: making.uuids,
      keepsIds: name === "osd.replace",
    });
  }
  if (name === "storage.benchmark") entries.push({ type: "benchmark", key: "benchmark" });
  return entries;
}

/** At level 1 this release runs no task that has a ledger, so there is none to write back. */
export const TASK_FORMAT_1: EarlierFormat<Task, Old> = {
  format: 1,
  lastLevel: 1,
  schema,
  toPresent(old) {
    const { claim, made, ...task } = old;
    return {
      ...task,
      byRequest: false,
      worker: claim,
      givenUp: false,
      mustFinish: old.name === "vm.rollback_snapshot" && old.checkpoint !== undefined,
      cephClients: [],
      ledger: old.state === "running" ? [...madeEntries(old), ...notedEntries(old)] : [],
      earlierMade: made,
    };
  },
  fromPresent(present) {
    const { worker, earlierMade, ...task } = present;
    const { byRequest: _1, givenUp: _2, mustFinish: _3, cephClients: _4, ledger: _5, ...known } = task;
    return { ...known, claim: worker, made: madeSchema.optional().parse(earlierMade) };
  },
};
