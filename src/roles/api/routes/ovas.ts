/** The provisioner's OVAs. */

import { z } from "@hono/zod-openapi";
import { findEntry } from "../../../cluster/catalogue/entries.ts";
import { removeOvaAndVolumes, uploadOva } from "../../../cluster/ova/ovas.ts";
import type { Ova } from "../../../model/catalogue/entries.ts";
import { entriesLike, LIKE_PARAMS } from "./entry_routes.ts";
import { uploadedFile } from "../request/file_upload.ts";
import { nonEmpty } from "../request/matching.ts";
import { type Call, flag, messageSchema, route } from "../request/route.ts";

const ovaSchema = z.object({
  id: z.int(),
  name: z.string(),
  volumes: z.array(z.object({
    pool: z.string(),
    volume_name: z.string(),
    volume_format: z.string(),
    disk_id: z.string(),
    disk_size_gb: z.int().describe("GiB, rounded up"),
  })),
}).openapi("Ova");

export type OvaReply = z.infer<typeof ovaSchema>;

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

const uploadParams = {
  pool: z.string().describe("The pool for its disks"),
  ova_size: z.int().min(0).describe("The file's size in bytes"),
  force: flag("Go ahead although the pool could pass 80%"),
};

async function upload(
  { cluster, request, params }: Omit<Call<string, z.output<z.ZodObject<typeof uploadParams>>>, "path">,
  name: string,
): Promise<{ message: string }> {
  const { pool, ova_size: fileBytes, force } = params;
  const chunks = uploadedFile(request, cluster.clock);
  const { vcpus, memoryMiB, disks, interfaceCount, firmware } = await uploadOva(cluster, name, {
    pool,
    fileBytes,
    force,
    chunks,
  });
  const sentences = [
    `Uploaded the OVA "${name}" (vCPUs: ${vcpus}, memory: ${memoryMiB} MiB, disks: ${disks.length}), and made a ` +
    "system template and a profile of that name.",
    interfaceCount > 0 && `For its network, use "pvc provisioner profile modify --network-template".`,
    firmware === "efi" && "It was made for UEFI, and its VMs get a BIOS: they may not boot until their XML is changed.",
  ];
  return { message: sentences.filter(Boolean).join(" ") };
}

const reading = { method: "get", role: "viewer", stateless: true, reply: z.array(ovaSchema) } as const;
const uploading = {
  method: "post",
  role: "admin",
  summary: "Upload an OVA",
  upload: true,
  reply: messageSchema,
} as const;

export const ovaRoutes = [
  route({
    ...reading,
    path: "/provisioner/ova",
    summary: "List the OVAs",
    params: LIKE_PARAMS,
    async handle({ cluster, params: { limit } }) {
      const ovas = await cluster.catalogue.read((view) => entriesLike(view, "ova", limit));
      return nonEmpty(ovas, "No OVA was found.").map(ovaReply);
    },
  }),
  route({
    ...reading,
    path: "/provisioner/ova/{ova}",
    summary: "Show an OVA",
    handle: ({ cluster, path }) =>
      cluster.catalogue.read(async (view) => [ovaReply(await findEntry(view, "ova", path.ova))]),
  }),
  route({
    ...uploading,
    path: "/provisioner/ova",
    params: { name: z.string().describe("Its name"), ...uploadParams },
    handle: (call) => upload(call, call.params.name),
  }),
  route({
    ...uploading,
    path: "/provisioner/ova/{ova}",
    params: uploadParams,
    handle: (call) => upload(call, call.path.ova),
  }),
  route({
    method: "delete",
    path: "/provisioner/ova/{ova}",
    role: "admin",
    summary: "Remove an OVA, with its volumes, its system template and its profile",
    reply: messageSchema,
    async handle({ cluster, path }) {
      await removeOvaAndVolumes(cluster, path.ova);
      return { message: `Removed the OVA "${path.ova}".` };
    },
  }),
];
