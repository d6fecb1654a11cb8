/** The routes that another cluster calls in order to send a VM here. */

import { z } from "@hono/zod-openapi";
import { messageSchema } from "../../replies/message.ts";
import { spec } from "../../spec.ts";
import { optionalText } from "../parts.ts";

const BLOCK_PATH = "/vm/{vm}/snapshot/receive/block";
const block = { pool: z.string(), volume: z.string(), snapshot: z.string() };

export const vmReceivingSpecs = [
  spec({
    id: "vm.receive.config",
    method: "post",
    path: "/vm/{vm}/snapshot/receive/config",
    role: "admin",
    summary: "Begin to receive a snapshot; the body is the VM, in JSON",
    params: { snapshot: z.string(), source_snapshot: optionalText("The snapshot that changes will be sent against") },
    upload: true,
    reply: messageSchema,
  }),
  spec({
    id: "vm.receive.volume",
    method: "post",
    path: BLOCK_PATH,
    role: "admin",
    summary: "Receive a whole volume; the body is its bytes",
    params: {
      ...block,
      size: z.int().min(1),
      data_size: z.int().min(0).optional().describe(
        "With it there is no body: the volume is made blank, and this many bytes follow as changes",
      ),
    },
    upload: true,
    reply: messageSchema,
  }),
  spec({
    id: "vm.receive.changes",
    method: "put",
    path: BLOCK_PATH,
    role: "admin",
    summary: "Receive changed blocks of a volume; each part of the body is an offset, a length and the data",
    params: {
      ...block,
      source_snapshot: optionalText("Left out, the changes are to a volume that has just been made blank"),
    },
    upload: true,
    reply: messageSchema,
  }),
  spec({
    id: "vm.receive.finish",
    method: "patch",
    path: BLOCK_PATH,
    role: "admin",
    summary: "Take the snapshot of a volume that has been received",
    params: block,
    reply: messageSchema,
  }),
] as const;
