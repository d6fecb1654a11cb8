/** The catalogue's entries on the wire. */

import type {
  NetworkTemplateReply,
  ProfileReply,
  StorageTemplateReply,
  SystemTemplateReply,
} from "../../../protocol/replies/catalogue.ts";
import type { CatalogueView } from "../../../store/catalogue.ts";
import type {
  Document,
  NetworkTemplate,
  Profile,
  StorageTemplate,
  SystemTemplate,
} from "../../../model/catalogue/entries.ts";
import { mayActAs, type Role } from "../../../model/values/role.ts";

/** Stands for text that may hold passwords. */
const HIDDEN = "(hidden: it needs the role admin)";
/** PVC's word for a profile's reference that is not set. */
export const UNSET = "N/A";

export async function systemTemplateReply(template: SystemTemplate, view: CatalogueView): Promise<SystemTemplateReply> {
  return {
    id: template.id,
    name: template.name,
    vcpu_count: template.vcpus,
    vram_mb: template.memoryMiB,
    serial: template.serial,
    vnc: template.vnc,
    vnc_bind: template.vncBind,
    node_limit: template.nodeLimit.join() || null,
    node_selector: template.selector,
    node_autostart: template.autostart,
    migration_method: template.migrationMethod,
    migration_max_downtime: template.maxDowntimeMs,
    ...template.hardware,
    ova: template.ova === null ? null : (await view.get("ova", template.ova))?.id ?? null,
  };
}

export function networkTemplateReply({ id, name, macTemplate, networks }: NetworkTemplate): NetworkTemplateReply {
  const replies = networks.map((network) => ({ id: network.id, network_template: id, vni: network.vni }));
  return { id, name, mac_template: macTemplate, ova: null, networks: replies };
}

export function storageTemplateReply({ id, name, disks }: StorageTemplate): StorageTemplateReply {
  const replies = disks.map((disk) => ({
    id: disk.id,
    storage_template: id,
    pool: disk.pool,
    disk_id: disk.diskId,
    source_volume: disk.sourceVolume,
    disk_size_gb: disk.sizeGiB,
    mountpoint: disk.mountpoint,
    filesystem: disk.filesystem,
    filesystem_args: disk.filesystemArgs.join(" "),
  }));
  return { id, name, ova: null, disks: replies };
}

export function shownText({ text }: Document, role: Role): string {
  return text === "" || mayActAs(role, "admin") ? text : HIDDEN;
}

export function profileReply(profile: Profile, role: Role): ProfileReply {
  const shown = profile.arguments.map((arg) => mayActAs(role, "admin") ? arg : `${arg.split("=")[0]}=${HIDDEN}`);
  return {
    id: profile.id,
    name: profile.name,
    type: profile.type,
    system_template: profile.systemTemplate,
    network_template: profile.networkTemplate ?? UNSET,
    storage_template: profile.storageTemplate ?? UNSET,
    userdata: profile.userdata ?? UNSET,
    script: profile.script ?? UNSET,
    ova: profile.ova ?? UNSET,
    arguments: shown.length > 0 ? shown : [""],
  };
}
