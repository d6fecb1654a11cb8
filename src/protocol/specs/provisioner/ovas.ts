/** The provisioner's OVAs. */

import { z } from "@hono/zod-openapi";
import { messageSchema } from "../../replies/message.ts";
import { ovaSchema } from "../../replies/ova.ts";
import { spec } from "../../spec.ts";
import { LIKE_PARAMS } from "./entries.ts";
import { overfill } from "../parts.ts";

const uploadParams = {
  pool: z.string().describe("The pool for its disks"),
  ova_size: z.int().min(0).describe("The file's size in bytes"),
  force: overfill,
};

export const ovaSpecs = [
  spec({
    id: "provisioner.ova.list",
    method: "get",
    path: "/provisioner/ova",
    role: "viewer",
    summary: "List the OVAs",
    stateless: true,
    reply: z.array(ovaSchema),
    params: LIKE_PARAMS,
  }),
  spec({
    id: "provisioner.ova.get",
    method: "get",
    path: "/provisioner/ova/{ova}",
    role: "viewer",
    summary: "Show an OVA",
    stateless: true,
    reply: z.array(ovaSchema),
  }),
  spec({
    id: "provisioner.ova.upload",
    method: "post",
    path: "/provisioner/ova",
    role: "admin",
    summary: "Upload an OVA",
    upload: true,
    reply: messageSchema,
    params: { name: z.string().describe("Its name"), ...uploadParams },
  }),
  spec({
    id: "provisioner.ova.upload-by-path",
    method: "post",
    path: "/provisioner/ova/{ova}",
    role: "admin",
    summary: "Upload an OVA",
    upload: true,
    reply: messageSchema,
    params: uploadParams,
  }),
  spec({
    id: "provisioner.ova.remove",
    method: "delete",
    path: "/provisioner/ova/{ova}",
    role: "admin",
    summary: "Remove an OVA, with its volumes, its system template and its profile",
    reply: messageSchema,
  }),
] as const;
