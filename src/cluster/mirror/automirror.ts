/** Mirrors every VM that has one of the configured tags, and removes its oldest mirror snapshots. */

import { z } from "zod";
import type { AutomirrorConfig } from "../../model/backup/config.ts";
import type { VmDetail } from "../../model/backup/vm_detail.ts";
import { exclusive } from "../../model/records/claim.ts";
import type { Vm } from "../../model/records/vm.ts";
import { Refusal } from "../../model/refusal.ts";
import { decodeText } from "../../model/text/decode.ts";
import { VMS } from "../../store/collections.ts";
import { failure, type Outcome, runRound, visitEach } from "../backup/rounds.ts";
import { keep, ofType } from "../ledger/ledger.ts";
import { undo } from "../ledger/undo.ts";
import { datedName, takeSnapshot } from "../snapshot/create.ts";
import { readySnapshotsOf } from "../snapshot/records.ts";
import { dropSnapshot } from "../snapshot/remove.ts";
import { checkAllInCeph } from "../snapshot/vm_detail.ts";
import type { TaskKind, TaskRun } from "../task/task_kind.ts";
import { connect, type Destination, mirrorAt } from "./destination.ts";
import { updateMirror } from "./send.ts";

const isAutomatic = ({ name }: { name: string }): boolean => /^am\d{14}$/.test(name);

/** A tag is one of `mirror_tags`, alone or followed by a colon and a destination. */
export function destinationsOf({ tags }: { tags: { name: string }[] }, settings: AutomirrorConfig): string[] {
  const named = tags.flatMap(({ name }) =>
    settings.mirror_tags.flatMap((tag) =>
      name === tag ? settings.default_destination : name.startsWith(`${tag}:`) ? name.slice(tag.length + 1) : []
    )
  );
  return [...new Set(named)];
}

async function readAuthority({ cluster: { files }, node }: TaskRun, path: string): Promise<string> {
  const bytes = await files.read(path);
  if (!bytes) throw new Refusal("invalid", `There is no file ${path} on ${node}. Copy that cluster's ca.pem there.`);
  return decodeText(bytes, path);
}

async function connectTo(task: TaskRun, { destinations }: AutomirrorConfig, name: string): Promise<Destination> {
  const found = Object.hasOwn(destinations, name) ? destinations[name] : undefined;
  if (!found) throw new Refusal("invalid", `automirror.destinations has no "${name}". Add it, or change the VM's tag.`);
  const { address, port, prefix, ssl, ca_file } = found;
  const host = address.includes(":") && !address.startsWith("[") ? `[${address}]` : address;
  return await connect(task, {
    url: `${ssl ? "https" : "http"}://${host}:${port}${prefix}`,
    apiKey: found.key,
    verifiesTls: found.verify_ssl,
    caPem: ca_file && await readAuthority(task, ca_file),
  }, found.pool);
}

async function mirrorVm(task: TaskRun, vm: Vm, settings: AutomirrorConfig): Promise<Outcome[]> {
  const outcomes: Outcome[] = [];
  const reached: { what: string; to: Destination; there: VmDetail | undefined }[] = [];
  checkAllInCeph(vm, vm.xml, "mirror");
  for (const name of destinationsOf(vm, settings)) {
    const what = `${vm.name} to ${name}`;
    await connectTo(task, settings, name).then(async (to) => reached.push({ what, to, there: await mirrorAt(to, vm) }))
      .catch((error) => outcomes.push(failure(what, error)));
  }
  if (reached.length === 0) return outcomes;
  const snapshot = await takeSnapshot(task, vm, await datedName(task, vm, "am"));
  for (const { what, to, there } of reached) {
    try {
      const how = await updateMirror(task, to, vm, snapshot, there);
      await keep(task, ofType("vm-snapshot"));
      // With the one just sent, these are too many.
      for (const { name } of there?.snapshots.filter(isAutomatic).slice(settings.keep_snapshots - 1) ?? []) {
        await to.api.call("vm.snapshot.remove", { vm: vm.name, snapshot_name: name });
      }
      outcomes.push({ isFailure: false, text: `${what}: snapshot "${snapshot.name}", ${how}` });
    } catch (error) {
      outcomes.push(failure(what, error));
    }
  }
  await undo(task);
  const old = readySnapshotsOf(task.cluster.store, vm.uuid).filter(isAutomatic).slice(settings.keep_snapshots);
  for (const expired of old) if (expired.name !== snapshot.name) await dropSnapshot(task, expired);
  return outcomes;
}

function mirrorAll(task: TaskRun): Promise<Outcome[]> {
  const { config: { automirror: settings }, store } = task.cluster;
  if (!settings) throw new Refusal("invalid", `pvc.conf on ${task.node} has no section "automirror". Add one.`);
  // A mirror carries the tags of its source, and must not be sent back to it.
  const vms = store.list(VMS).filter((vm) => !vm.isMirror && destinationsOf(vm, settings).length > 0);
  return visitEach(task, vms, ({ uuid }) => exclusive("mirrors", uuid), (vm) => mirrorVm(task, vm, settings));
}

export const automirrorTask: TaskKind<{ email_recipients: string[]; email_errors_only: boolean }> = {
  name: "cluster.automirror",
  params: z.object({ email_recipients: z.array(z.string()), email_errors_only: z.boolean() }),
  lane: "bulk",
  claims: () => [],
  run: (task, { email_recipients: recipients, email_errors_only: mailsOnlyErrors }) =>
    runRound(task, { name: "automirror", recipients, mailsOnlyErrors }, () => mirrorAll(task)),
};
