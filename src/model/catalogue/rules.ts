/** What makes one entry of the catalogue valid, whether a request or a backup brings it. */

import ipaddr from "ipaddr.js";
import { systemFor } from "../hardware/defaults.ts";
import { checkName } from "../values/names.ts";
import { MAX_VNI } from "../network/names.ts";
import { SYSTEM_NETWORKS } from "../config/node_identity.ts";
import { Refusal } from "../refusal.ts";
import { checkStorageName } from "../storage/names.ts";
import { type Document, type Entry, type EntryKind, KIND_NOUNS, type TemplateDisk } from "./entries.ts";
import { checkMacTemplate } from "./mac_template.ts";
import { parseScriptArguments } from "./script_arguments.ts";

const MAX_DOCUMENT_BYTES = 1024 * 1024;

function demand(holds: boolean, problem: string): void {
  if (!holds) throw new Refusal("invalid", problem);
}

function demandCount(value: number, what: string, most: number, least = 1): void {
  const holds = Number.isInteger(value) && value >= least && value <= most;
  demand(holds, `${what} cannot be ${value}. Give a whole number from ${least} to ${most}.`);
}

function repeated(values: readonly string[]): string | undefined {
  return values.find((value, index) => values.indexOf(value) !== index);
}

function checkDisk(
  { diskId, pool, sourceVolume, sizeGiB, filesystem, filesystemArgs, mountpoint }: TemplateDisk,
): void {
  demand(/^(sd|vd|hd)[a-z]{1,2}$/.test(diskId), `"${diskId}" cannot name a disk. Give a name such as sda or vdb.`);
  checkStorageName(pool, "pool");
  const disk = `The disk ${diskId}`;
  if (sourceVolume !== null) {
    checkStorageName(sourceVolume, "volume");
    const isPlain = sizeGiB === null && filesystem === null && mountpoint === null;
    demand(isPlain, `${disk} is a clone, and stays as its source is. Give it no size, filesystem or mountpoint.`);
  } else {
    demand(sizeGiB !== null, `${disk} needs a size, or a source volume to clone. Give one of them.`);
    demandCount(sizeGiB ?? 0, `The size of ${diskId} in GiB`, 1024 * 1024);
  }
  if (filesystem === null) {
    const isBlank = mountpoint === null && filesystemArgs.length === 0;
    return demand(
      isBlank,
      `${disk} has a mountpoint or filesystem arguments, but no filesystem. Give one, such as ext4.`,
    );
  }
  demand(
    /^[a-z][a-z0-9]*$/.test(filesystem),
    `"${filesystem}" is not a filesystem. Give one such as ext4, xfs or swap.`,
  );
  demand(
    !/\p{Cc}/u.test(filesystemArgs.join("")),
    `${disk} has a control character in a filesystem argument. Remove it.`,
  );
  if (mountpoint === null || mountpoint === "swap") return;
  const isPath = /^\/\P{Cc}*$/u.test(mountpoint) && !mountpoint.split("/").includes("..");
  demand(isPath, `"${mountpoint}" cannot be a mountpoint. Give an absolute path with no "..", such as /var, or swap.`);
}

function checkDocument({ name, text }: Document): void {
  demand(!text.includes("\0"), `The document for "${name}" is not text: it holds a zero byte. Save it as UTF-8.`);
  const fits = new TextEncoder().encode(text).length <= MAX_DOCUMENT_BYTES;
  demand(fits, `The document for "${name}" is larger than 1 MiB. Let it fetch large files instead of holding them.`);
}

const RULES: { [Kind in EntryKind]: (entry: Entry<Kind>) => void } = {
  systemTemplate({ vcpus, memoryMiB, vncBind, nodeLimit, maxDowntimeMs, hardware = {} }) {
    systemFor(hardware, "default");
    demandCount(vcpus, "The number of vCPUs", 4096);
    demandCount(memoryMiB, "The memory in MiB", 64 * 1024 * 1024);
    demandCount(maxDowntimeMs ?? 0, "The maximum downtime in ms", 2_000_000, 0);
    const isAddress = vncBind === null || ipaddr.IPv4.isValidFourPartDecimal(vncBind) || ipaddr.IPv6.isValid(vncBind);
    demand(isAddress, `VNC cannot listen on "${vncBind}". Give an IP address, such as 0.0.0.0.`);
    for (const node of nodeLimit) checkName(node, "node name");
  },
  networkTemplate({ macTemplate, networks }) {
    for (const { vni } of networks) {
      const isValid = /^[1-9]\d*$/.test(vni) ? Number(vni) <= MAX_VNI : SYSTEM_NETWORKS.some((name) => name === vni);
      demand(isValid, `"${vni}" is not a network. Give a VNI from 1 to ${MAX_VNI}, or upstream, cluster or storage.`);
    }
    if (macTemplate !== null) checkMacTemplate(macTemplate, networks.length);
  },
  storageTemplate({ name, disks }) {
    disks.forEach(checkDisk);
    const diskId = repeated(disks.map((disk) => disk.diskId));
    demand(!diskId, `The storage template "${name}" already has a disk ${diskId}. Choose another name, or remove it.`);
    const paths = disks.flatMap(({ mountpoint }) => mountpoint?.startsWith("/") ? [mountpoint] : []);
    const path = repeated(paths.map((one) => `/${one.split("/").filter((part) => part && part !== ".").join("/")}`));
    demand(!path, `The storage template "${name}" already mounts a disk at ${path}. Choose another mountpoint.`);
  },
  userdata: checkDocument,
  script: checkDocument,
  ova({ volumes }) {
    for (const { pool, volume } of volumes) {
      checkStorageName(pool, "pool");
      checkStorageName(volume, "volume");
    }
  },
  profile({ name, type, ova, arguments: args }) {
    demand(type !== "ova" || ova !== null, `The profile "${name}" is of the type ova. Give the OVA that it deploys.`);
    demand(type === "ova" || ova === null, `The profile "${name}" names an OVA. Give it the type ova, or no OVA.`);
    parseScriptArguments(args);
  },
};

export function checkEntry<Kind extends EntryKind>(kind: Kind, entry: Entry<Kind>): void {
  checkName(entry.name, `${KIND_NOUNS[kind]} name`);
  RULES[kind](entry);
}

/** A field that names another entry is called as that entry's kind is. */
const REFERENCES: Partial<Record<EntryKind, readonly EntryKind[]>> = {
  profile: ["systemTemplate", "networkTemplate", "storageTemplate", "userdata", "script", "ova"],
  systemTemplate: ["ova"],
};

export function referencesOf(kind: EntryKind, entry: Entry<EntryKind>): { kind: EntryKind; name: string }[] {
  return (REFERENCES[kind] ?? []).flatMap((field) => {
    const name = entry[field];
    return typeof name === "string" ? [{ kind: field, name }] : [];
  });
}
