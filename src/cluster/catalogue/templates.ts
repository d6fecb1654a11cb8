/** The networks of a network template, and the disks of a storage template. */

import type { Draft, TemplateDisk } from "../../model/catalogue/entries.ts";
import { Refusal, withParameter } from "../../model/refusal.ts";
import type { Cluster } from "../cluster.ts";
import { findEntry, nextId, putEntry } from "./entries.ts";

type World = Pick<Cluster, "catalogue">;

export function missingPart(what: "network" | "disk", template: string, part: string): Refusal {
  const kind = what === "disk" ? "storage" : "network";
  const advice = `See "pvc provisioner template ${kind} list"`;
  return new Refusal("missing", `The ${kind} template "${template}" has no ${what} "${part}". ${advice}.`);
}

export async function addTemplateNetwork(
  { catalogue }: World,
  name: string,
  vni: string,
  { permitDuplicate = false } = {},
): Promise<void> {
  await catalogue.change(async (transaction) => {
    const template = await findEntry(transaction, "networkTemplate", name);
    if (!permitDuplicate && template.networks.some((network) => network.vni === vni)) {
      throw new Refusal(
        "invalid",
        `The network template "${name}" already has network ${vni}.`,
        { remedy: withParameter("permit_duplicate", "add a second interface on it") },
      );
    }
    const id = nextId((await transaction.list("networkTemplate")).flatMap(({ networks }) => networks));
    await putEntry(transaction, "networkTemplate", { ...template, networks: [...template.networks, { id, vni }] });
  });
}

/** Removes every interface on that network. */
export async function removeTemplateNetwork({ catalogue }: World, name: string, vni: string): Promise<void> {
  await catalogue.change(async (transaction) => {
    const template = await findEntry(transaction, "networkTemplate", name);
    const networks = template.networks.filter((network) => network.vni !== vni);
    if (networks.length === template.networks.length) throw missingPart("network", name, vni);
    await putEntry(transaction, "networkTemplate", { ...template, networks });
  });
}

export async function addTemplateDisk({ catalogue }: World, name: string, disk: Draft<TemplateDisk>): Promise<void> {
  await catalogue.change(async (transaction) => {
    const template = await findEntry(transaction, "storageTemplate", name);
    const id = nextId((await transaction.list("storageTemplate")).flatMap(({ disks }) => disks));
    const disks = [...template.disks, { id, ...disk }].sort((a, b) => a.diskId < b.diskId ? -1 : 1);
    await putEntry(transaction, "storageTemplate", { ...template, disks });
  });
}

export async function removeTemplateDisk({ catalogue }: World, name: string, diskId: string): Promise<void> {
  await catalogue.change(async (transaction) => {
    const template = await findEntry(transaction, "storageTemplate", name);
    const disks = template.disks.filter((disk) => disk.diskId !== diskId);
    if (disks.length === template.disks.length) throw missingPart("disk", name, diskId);
    await putEntry(transaction, "storageTemplate", { ...template, disks });
  });
}
