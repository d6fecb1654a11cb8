/** Creating a VM from a profile. */

import { checkMayNameVm } from "../../../../cluster/access/names.ts";
import { submitProvisioning } from "../../../../cluster/provisioner/create.ts";
import { requireRole } from "../../../../model/values/role.ts";
import { taskAccepted } from "../../replies/task.ts";
import { implement } from "../../request/route.ts";

export const provisioningRoutes = [
  implement(
    "provisioner.create",
    async ({ cluster, caller, role, params: { name, profile, arg, iso, ...options } }) => {
      checkMayNameVm(role, name);
      // Scripts run as root and put their arguments into commands, and any volume can be named as an installer.
      if (arg.length > 0) requireRole(role, "admin", "Giving a script arguments");
      if (iso.length > 0) requireRole(role, "admin", "Attaching an installer");
      const request = { vm_name: name, profile_name: profile, ...options, iso: iso.length > 1 ? iso : iso[0] };
      return taskAccepted(
        cluster.store,
        await submitProvisioning(cluster, request, { args: arg, requestedBy: caller }),
      );
    },
  ),
];
