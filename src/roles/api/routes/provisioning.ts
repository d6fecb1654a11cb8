/** Creating a VM from a profile. */

import { z } from "@hono/zod-openapi";
import { submitProvisioning } from "../../../cluster/provisioner/create.ts";
import { requireRole } from "../../../model/values/role.ts";
import { taskAccepted, taskAcceptedSchema } from "../replies/task.ts";
import { route } from "../request/route.ts";

const WEEK_S = 7 * 86_400;

export const provisioningRoutes = [
  route({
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
      iso: z.string().optional().describe("A volume with an installer, as pool/name. It needs the role admin"),
      time_limit: z.int().min(1).max(WEEK_S).optional().describe("The seconds that the script may take"),
    },
    status: 202,
    reply: taskAcceptedSchema,
    async handle({ cluster, caller, role, params: { name, profile, arg, ...options } }) {
      // Scripts run as root and put their arguments into commands, and any volume can be named as an installer.
      if (arg.length > 0) requireRole(role, "admin", "Giving a script arguments");
      if (options.iso !== undefined) requireRole(role, "admin", "Attaching an installer");
      const request = { vm_name: name, profile_name: profile, ...options };
      return taskAccepted(
        cluster.store,
        await submitProvisioning(cluster, request, { args: arg, requestedBy: caller }),
      );
    },
  }),
];
