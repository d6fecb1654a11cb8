/** Creating a VM from a profile. */

import { z } from "@hono/zod-openapi";
import { spec } from "../../spec.ts";
import { AS_TASK } from "../parts.ts";

const WEEK_S = 7 * 86_400;

export const provisioningSpecs = [
  spec({
    id: "provisioner.create",
    method: "post",
    path: "/provisioner/create",
    role: "operator",
    summary: "Create a VM from a profile",
    params: {
      name: z.string().describe("The new VM's name"),
      profile: z.string().describe("The profile to make it from"),
      define_vm: z.boolean().default(true).describe("False makes only its volumes"),
      start_vm: z.boolean().default(true).describe("Start it once it is made"),
      arg: z.array(z.string()).default([]).describe("A script argument, as key=value. It needs the role admin"),
      iso: z.array(z.string()).default([]).describe(
        "Volumes for its CD drives, as pool/name. They need the role admin",
      ),
      time_limit: z.int().min(1).max(WEEK_S).optional().describe("The seconds that the script may take"),
    },
    ...AS_TASK,
  }),
] as const;
