/** An OVA's entries: its own, and the system template and profile of the same name. Its volumes are the caller's. */

import type { Draft, Ova, SystemTemplate } from "../../model/catalogue/entries.ts";
import { EMPTY, KIND_NOUNS } from "../../model/catalogue/entries.ts";
import { checkName } from "../../model/values/names.ts";
import type { Cluster } from "../cluster.ts";
import { addEntry, checkNameIsFree, findEntry, removeEntry } from "./entries.ts";

type World = Pick<Cluster, "catalogue">;

/** For refusing an upload before its bytes have travelled. */
export function checkOvaNameIsFree({ catalogue }: World, name: string): Promise<void> {
  checkName(name, `${KIND_NOUNS.ova} name`);
  return catalogue.read(async (view) => {
    for (const kind of ["ova", "systemTemplate", "profile"] as const) await checkNameIsFree(view, kind, name);
  });
}

/** The profile gets the script `ova` or `default_ova` if there is one, and else the empty one. */
export function addOva(
  { catalogue }: World,
  draft: Draft<Ova>,
  system: Pick<SystemTemplate, "vcpus" | "memoryMiB"> & Partial<Pick<SystemTemplate, "serial" | "vnc" | "hardware">>,
): Promise<Ova> {
  const { name } = draft;
  const { vcpus, memoryMiB, serial = true, vnc = true, hardware } = system;
  return catalogue.change(async (transaction) => {
    const ova = await addEntry(transaction, "ova", draft);
    await addEntry(transaction, "systemTemplate", {
      ...{ name, vcpus, memoryMiB, serial, vnc, vncBind: null, ova: name },
      ...hardware && { hardware },
      ...{ nodeLimit: [], selector: null, autostart: false, migrationMethod: null, maxDowntimeMs: null },
    });
    const script = await transaction.get("script", "ova") ?? await transaction.get("script", "default_ova");
    await addEntry(transaction, "profile", {
      ...{ name, systemTemplate: name, networkTemplate: null, storageTemplate: null, userdata: EMPTY },
      type: "ova",
      script: script?.name ?? EMPTY,
      ova: name,
      arguments: [],
    });
    return ova;
  });
}

/** Refused while a profile other than its own uses it. Returns what it removed, for the sake of the volumes. */
export function removeOva({ catalogue }: World, name: string): Promise<Ova> {
  return catalogue.change(async (transaction) => {
    await findEntry(transaction, "ova", name);
    for (const kind of ["profile", "systemTemplate"] as const) {
      if ((await transaction.get(kind, name))?.ova === name) await removeEntry(transaction, kind, name);
    }
    return removeEntry(transaction, "ova", name);
  });
}
