/** Images, which `POST /vm/{vm}/create` makes VMs from. */

import { z } from "@hono/zod-openapi";
import { imageSchema } from "../../replies/image.ts";
import { messageSchema } from "../../replies/message.ts";
import { spec } from "../../spec.ts";
import { flag, overfill } from "../parts.ts";

const pool = z.string().optional().describe("Needed only where there is a choice");

export const imageSpecs = [
  spec({
    id: "image.list",
    method: "get",
    path: "/image",
    role: "viewer",
    summary: "List the images",
    params: {
      limit: z.string().optional().describe("A regular expression for their names"),
      pool: z.string().optional().describe("Only those in this pool"),
    },
    stateless: true,
    reply: z.array(imageSchema),
  }),
  spec({
    id: "image.get",
    method: "get",
    path: "/image/{image}",
    role: "viewer",
    summary: "Show the image of this name in each pool",
    stateless: true,
    reply: z.array(imageSchema),
  }),
  spec({
    id: "image.import",
    method: "post",
    path: "/image/{image}",
    role: "admin",
    summary: "Import a disk image or an ISO, which may be compressed",
    params: {
      pool,
      sha256: z.string().optional().describe("Refuse the file unless it has this digest"),
      file_size: z.int().min(0).optional().describe("Refuse the file unless it has this many bytes"),
      source: z.string().max(1000).default("").describe("Where the file came from, for the list"),
      force: overfill,
    },
    upload: true,
    reply: messageSchema,
  }),
  spec({
    id: "image.remove",
    method: "delete",
    path: "/image/{image}",
    role: "admin",
    summary: "Remove an image",
    params: { pool, flatten: flag("First give each volume that reads from it a copy of its own"), force: overfill },
    reply: messageSchema,
  }),
] as const;
