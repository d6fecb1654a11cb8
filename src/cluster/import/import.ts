/**
 * Takes over a PVC cluster from its backup. It only adds, and only under our own root in ZooKeeper, so PVC's keys stay
 * as a way back, and an import that was interrupted is finished by the next.
 */

import { sleep } from "../../host/clock.ts";
import { readPvcCatalogue } from "../../model/pvc_backup/catalogue.ts";
import { CATALOGUE_PATH, type Key, readPvcBackup } from "../../model/pvc_backup/tree.ts";
import { Refusal, withParameter } from "../../model/refusal.ts";
import { VM_STATUS, VMS } from "../../store/collections.ts";
import type { Reader } from "../../store/transaction.ts";
import type { Cluster } from "../cluster.ts";
import { Draft } from "../cluster_backup/draft.ts";
import { uniqueThingsOf } from "../cluster_backup/restore_vms.ts";
import { writeBatch } from "../cluster_backup/restore.ts";
import { lookForCopies } from "../cluster_backup/running_copies.ts";
import { type Candidate, type Finding, left, settle } from "./candidate.ts";
import { draftCatalogue } from "./catalogue.ts";
import { hostCandidates } from "./hosts.ts";
import { networkCandidate } from "./networks.ts";
import { vmCandidate } from "./vms.ts";

const MAX_PROBLEMS_SHOWN = 20;

export interface ImportOptions {
  dryRun: boolean;
  /** Go on without what is refused. */
  partial: boolean;
}

async function candidatesIn(cluster: Cluster, backup: Key): Promise<Candidate[]> {
  const candidates = hostCandidates(cluster, backup);
  for (const key of backup.list("networks")) candidates.push(await networkCandidate(cluster, key));
  const domains = backup.list("domains").sort((one, other) => one.value < other.value ? -1 : 1);
  const hasNewVms = domains.some(({ name }) => !cluster.store.get(VMS, name.toLowerCase()));
  const copies = hasNewVms ? await lookForCopies(cluster) : { nodesOf: new Map(), unheard: [] };
  for (const key of domains) {
    // Parsing much XML must not keep the process from its other requests.
    await sleep(cluster.clock, 0);
    candidates.push(await vmCandidate(cluster, key, copies));
  }
  return candidates;
}

function draftFor(now: Reader, candidates: readonly Candidate[]): { draft: Draft; findings: Finding[] } {
  const owners = new Map(
    now.list(VMS).flatMap((vm) =>
      uniqueThingsOf(vm, now.get(VM_STATUS, vm.uuid)).map((thing) => [thing, vm.name] as const)
    ),
  );
  const draft = new Draft(now);
  return { draft, findings: settle({ draft, owners, refusals: [] }, candidates) };
}

function requireNoRefusals(findings: readonly Finding[], outcome: string): void {
  const lines = findings.filter(({ outcome }) => outcome === "refused")
    .map(({ kind, name, notes }) => `${kind} ${name}: ${notes.join(" ")}`);
  if (lines.length === 0) return;
  if (lines.length > MAX_PROBLEMS_SHOWN) lines.splice(MAX_PROBLEMS_SHOWN, Infinity, "A dry run shows the others.");
  const advice = "Mend these in PVC or in the backup.";
  throw new Refusal("invalid", [`Cannot import this backup. ${outcome}`, ...lines, advice].join("\n"), {
    remedy: withParameter("partial", "import the rest"),
  });
}

/** Each transaction works the changes out anew, and finds what the earlier ones wrote present. */
async function writeRecords({ store }: Cluster, candidates: readonly Candidate[]): Promise<Finding[]> {
  for (;;) {
    const last = await store.allocate((transaction) => {
      const { draft, findings } = draftFor(transaction.unchecked, candidates);
      return writeBatch(transaction, draft.steps).length === 0 ? findings : undefined;
    });
    if (last) return last;
  }
}

export async function importPvc(cluster: Cluster, text: string, options: ImportOptions): Promise<Finding[]> {
  const { store, catalogue } = cluster;
  const backup = readPvcBackup(text);
  const lists = backup.text(CATALOGUE_PATH.slice(1));
  const pvc = lists === undefined ? undefined : readPvcCatalogue(lists);
  let entries: Finding[] = pvc
    ? (await catalogue.read((view) => draftCatalogue(view, pvc))).findings
    : [left("catalogue", "templates and profiles", "A backup does not hold them. --from fetches them from PVC's API.")];
  const candidates = await candidatesIn(cluster, backup);
  let { findings } = draftFor(store, candidates);
  if (!options.dryRun) {
    if (!options.partial) requireNoRefusals([...findings, ...entries], "Nothing was changed.");
    // Profiles first, so that an adopted guest that asks for its user data gets it.
    if (pvc) {
      entries = await catalogue.change(async (transaction) => {
        const { findings, additions } = await draftCatalogue(transaction, pvc);
        for (const { kind, entry } of additions) await transaction.put(kind, entry);
        return findings;
      });
    }
    const afterwards = await writeRecords(cluster, candidates).catch((error) => {
      if (!(error instanceof Refusal)) throw error;
      throw new Refusal(
        error.kind,
        `${error.message}\nA part may have been imported. Run the import again to finish it.`,
      );
    });
    // Someone may have taken a name meanwhile.
    findings = afterwards.map((one, index) => one.outcome === "present" ? findings[index] ?? one : one);
    if (!options.partial) requireNoRefusals([...findings, ...entries], "The rest has been imported.");
  }
  return [...findings, ...entries].map(({ kind, name, outcome, notes }) => ({ kind, name, outcome, notes }));
}
