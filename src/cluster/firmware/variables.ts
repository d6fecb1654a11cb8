/** What a VM's UEFI variables begin as. */

import { Buffer } from "node:buffer";
import { firmwareOf, flashOf } from "../../model/domain/firmware.ts";
import { Refusal } from "../../model/refusal.ts";
import { poolAndName } from "../../model/storage/names.ts";
import { child, type Element } from "../../model/text/xml.ts";
import type { Cluster } from "../cluster.ts";
import { findImage, readingImage } from "../image/find.ts";

const SIGNATURE = { offset: 40, text: "_FVH" };

function looksLikeVariables(head: Uint8Array): boolean {
  const { offset, text } = SIGNATURE;
  return new TextDecoder().decode(head.subarray(offset, offset + text.length)) === text;
}

/** OVMF would quietly format a blank volume, and boot with no keys. */
export async function holdsVariables({ ceph }: Pick<Cluster, "ceph">, volume: string): Promise<boolean> {
  await using opened = await ceph.volumes.open(...poolAndName(volume), { readOnly: true });
  return looksLikeVariables(await opened.read(0, 512));
}

/** Going by the name of the variable that every set of keys has. */
export async function holdsKeys({ ceph }: Cluster, volume: string): Promise<boolean> {
  await using opened = await ceph.volumes.open(...poolAndName(volume), { readOnly: true });
  return Buffer.from(await opened.read(0, Math.min(opened.sizeBytes, 2 ** 22))).includes("KEK\0", 0, "utf16le");
}

/** The firmware finds its variables only if they have the size of its own template. */
export async function checkVariables(
  { firmwareFiles }: Cluster,
  root: Element,
  what: string,
  { sizeBytes, head }: { sizeBytes: number; head: Uint8Array },
): Promise<void> {
  if (!looksLikeVariables(head)) {
    throw new Refusal("invalid", `${what} holds no UEFI variables. Give a raw file, such as OVMF_VARS_4M.fd.`);
  }
  const flash = flashOf(root);
  const dueBytes = flash && (await firmwareFiles.read(flash.template))?.length;
  if (dueBytes === undefined || dueBytes === sizeBytes) return;
  throw new Refusal(
    "invalid",
    `${what} has ${sizeBytes} bytes, and the variables of ${flash?.loader} have ${dueBytes}.`,
  );
}

async function readImage(cluster: Cluster, root: Element, name: string): Promise<Uint8Array> {
  const image = await findImage(cluster, name);
  return await readingImage(cluster, image, async (read) => {
    await checkVariables(cluster, root, `The image "${name}"`, {
      sizeBytes: image.sizeBytes,
      head: await read(0, 512),
    });
    return await read(0, image.sizeBytes);
  });
}

/** From `image`; or else the template that the XML names, the cluster's for Secure Boot, or the firmware's own. */
export async function newVariables(cluster: Cluster, root: Element, image?: string): Promise<Uint8Array> {
  const isOursToChoose = firmwareOf(root) === "uefi-secure" && !child(root, "os", "nvram")?.hasAttribute("template");
  image ??= isOursToChoose ? cluster.config.hypervisor.secure_boot_variables : undefined;
  if (image !== undefined) return await readImage(cluster, root, image);
  const { template = "" } = flashOf(root) ?? {};
  const bytes = await cluster.firmwareFiles.read(template);
  if (!bytes) {
    const advice = `Install ovmf there, as "pvc cluster upgrade" does, or name a template in <nvram>`;
    throw new Refusal("invalid", `${cluster.node} has no template of UEFI variables at ${template}. ${advice}.`);
  }
  await checkVariables(cluster, root, template, { sizeBytes: bytes.length, head: bytes });
  return bytes;
}
