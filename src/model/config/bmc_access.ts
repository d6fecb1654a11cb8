/** How to reach a node's BMC. Each node publishes its own, so that the primary can fence it. */

import { z } from "zod";

export const bmcAccessSchema = z.discriminatedUnion("driver", [
  z.looseObject({
    driver: z.literal("ipmi"),
    host: z.string(),
    port: z.number(),
    username: z.string(),
    password: z.string(),
    cipherSuite: z.number().optional(),
  }),
  z.looseObject({
    driver: z.literal("redfish"),
    url: z.string(),
    username: z.string(),
    password: z.string(),
    verifyTls: z.boolean(),
    /** Read on the node that fences. */
    caFile: z.string().optional(),
    /** The system's id, for a BMC that manages more than one. */
    system: z.string().optional(),
  }),
]);

export type BmcAccess = z.infer<typeof bmcAccessSchema>;
