/** Images on the wire. */

import { z } from "@hono/zod-openapi";

export const imageSchema = z.object({
  name: z.string(),
  pool: z.string(),
  size: z.int().describe("Of the disk, in bytes"),
  format: z.string().nullable().describe("Of the file that was imported, once unpacked. An ISO has iso"),
  sha256: z.string().nullable().describe("Of that file"),
  source: z.string().nullable(),
  created: z.string().describe("ISO 8601, in UTC"),
  clones: z.array(z.string()).describe("The volumes that read from it, as pool/name"),
}).openapi("Image");

export type ImageReply = z.infer<typeof imageSchema>;
