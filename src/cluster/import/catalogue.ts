/** Adds the entries of PVC's provisioner that the catalogue lacks. */

import { isDeepStrictEqual } from "node:util";
import { type Entry, ENTRY_KINDS, type EntryKind, KIND_NOUNS } from "../../model/catalogue/entries.ts";
import { checkEntry, referencesOf } from "../../model/catalogue/rules.ts";
import { entryFromPvc, type PvcCatalogue } from "../../model/pvc_backup/catalogue.ts";
import type { CatalogueView } from "../../store/catalogue.ts";
import { nextId } from "../catalogue/entries.ts";
import { type Finding, refuse, refused } from "./candidate.ts";

const NO_DESCRIPTOR = "PVC's API does not give its OVF descriptor, so a script sees an empty one.";

export interface CatalogueDraft {
  findings: Finding[];
  additions: { kind: EntryKind; entry: Entry<EntryKind> }[];
}

export async function draftCatalogue(view: CatalogueView, pvc: PvcCatalogue): Promise<CatalogueDraft> {
  const draft: CatalogueDraft = { findings: [], additions: [] };
  const known = new Map<EntryKind, Entry<EntryKind>[]>();
  const find = (kind: EntryKind, name: string) => known.get(kind)?.find((entry) => entry.name === name);
  for (const kind of ENTRY_KINDS) {
    const entries = [...await view.list(kind)];
    known.set(kind, entries);
    for (const row of pvc[kind]) {
      const subject = { kind: KIND_NOUNS[kind], name: row.name };
      try {
        const entry = { ...entryFromPvc(kind, row, pvc), id: nextId(entries) };
        const now = find(kind, row.name);
        if (now) {
          const notes = isDeepStrictEqual({ ...now, id: entry.id }, entry)
            ? []
            : ["This cluster's differs, and stays."];
          draft.findings.push({ ...subject, outcome: "present", notes });
          continue;
        }
        checkEntry(kind, entry);
        const lacking = referencesOf(kind, entry).find((used) => !find(used.kind, used.name));
        if (lacking) refuse(`Its ${KIND_NOUNS[lacking.kind]} "${lacking.name}" does not come over. Mend that first.`);
        entries.push(entry);
        draft.additions.push({ kind, entry });
        draft.findings.push({ ...subject, outcome: "imported", notes: kind === "ova" ? [NO_DESCRIPTOR] : [] });
      } catch (error) {
        draft.findings.push({ ...subject, outcome: "refused", notes: refused(kind, row.name, error).notes });
      }
    }
  }
  return draft;
}
