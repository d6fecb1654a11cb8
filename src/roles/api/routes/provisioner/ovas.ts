/** The provisioner's OVAs. */

import { findEntry } from "../../../../cluster/catalogue/entries.ts";
import { removeOvaAndVolumes, uploadOva } from "../../../../cluster/ova/ovas.ts";
import type { Ova } from "../../../../model/catalogue/entries.ts";
import type { OvaReply } from "../../../../protocol/replies/ova.ts";
import { entriesLike } from "./entry_routes.ts";
import { uploadedFile } from "../../request/file_upload.ts";
import { nonEmpty } from "../../request/matching.ts";
import { type CallOf, implement } from "../../request/route.ts";

function ovaReply({ id, name, volumes }: Ova): OvaReply {
  return {
    id,
    name,
    volumes: volumes.map(({ pool, volume, format, diskId, sizeBytes }) => ({
      pool,
      volume_name: volume,
      volume_format: format,
      disk_id: diskId,
      disk_size_gb: Math.ceil(sizeBytes / 2 ** 30),
    })),
  };
}

async function upload(
  { cluster, request, params, caller }: Omit<CallOf<"provisioner.ova.upload-by-path">, "path">,
  name: string,
): Promise<{ message: string }> {
  const { pool, ova_size: fileBytes, force } = params;
  const chunks = uploadedFile(request, cluster.clock);
  const { vcpus, memoryMiB, disks, interfaceCount, firmware } = await uploadOva(cluster, name, {
    pool,
    fileBytes,
    force,
    chunks,
    requestedBy: caller,
  });
  const sentences = [
    `Uploaded the OVA "${name}" (vCPUs: ${vcpus}, memory: ${memoryMiB} MiB, disks: ${disks.length}), and made a ` +
    "system template and a profile of that name.",
    interfaceCount > 0 && `For its network, use "pvc provisioner profile modify --network-template".`,
    firmware === "efi" && "It was made for UEFI, so its template has that.",
  ];
  return { message: sentences.filter(Boolean).join(" ") };
}

export const ovaRoutes = [
  implement("provisioner.ova.list", async ({ cluster, params: { limit } }) => {
    const ovas = await cluster.catalogue.read((view) => entriesLike(view, "ova", limit));
    return nonEmpty(ovas, "No OVA was found.").map(ovaReply);
  }),
  implement(
    "provisioner.ova.get",
    ({ cluster, path }) => cluster.catalogue.read(async (view) => [ovaReply(await findEntry(view, "ova", path.ova))]),
  ),
  implement("provisioner.ova.upload", (call) => upload(call, call.params.name)),
  implement("provisioner.ova.upload-by-path", (call) => upload(call, call.path.ova)),
  implement("provisioner.ova.remove", async ({ cluster, path, caller }) => {
    await removeOvaAndVolumes(cluster, path.ova, caller);
    return { message: `Removed the OVA "${path.ova}".` };
  }),
];
