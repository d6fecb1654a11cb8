/** Sending VMs to another cluster. */

import { automirrorTask } from "../../../../cluster/mirror/automirror.ts";
import { createMirrorTask, promoteMirrorTask, sendSnapshotTask } from "../../../../cluster/mirror/tasks.ts";
import { submitTask } from "../../../../cluster/task/tasks.ts";
import { mailAddresses } from "../../../../host/mail.ts";
import { checkApiUrl } from "../../../../host/remote_api.ts";
import type { ParamsOf } from "../../../../protocol/types.ts";
import { taskAccepted } from "../../replies/task.ts";
import { implement } from "../../request/route.ts";
import { acceptVmTask } from "./tasks.ts";

/** A task's parameters are shown to whoever lists tasks. */
function withSecretsApart<Params extends ParamsOf<"vm.mirror.create">>(given: Params) {
  const { destination_api_key: api_key, destination_api_ca: ca, ...params } = given;
  checkApiUrl(given.destination_api_uri);
  return [params, { api_key, ...ca && { ca } }] as const;
}

export const vmMirrorRoutes = [
  implement("vm.automirror", async ({ cluster, params: { email_recipients, email_errors_only }, caller }) => {
    const params = { email_errors_only, email_recipients: mailAddresses(email_recipients) };
    return taskAccepted(cluster.store, await submitTask(cluster, automirrorTask, params, { requestedBy: caller }));
  }),
  implement("vm.snapshot.send", (call) => acceptVmTask(call, sendSnapshotTask, ...withSecretsApart(call.params))),
  implement("vm.mirror.create", (call) => acceptVmTask(call, createMirrorTask, ...withSecretsApart(call.params))),
  implement("vm.mirror.promote", (call) => acceptVmTask(call, promoteMirrorTask, ...withSecretsApart(call.params))),
];
