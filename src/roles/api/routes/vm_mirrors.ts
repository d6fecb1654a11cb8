/** Sending VMs to another cluster. */

import { z } from "@hono/zod-openapi";
import { automirrorTask } from "../../../cluster/mirror/automirror.ts";
import { createMirrorTask, promoteMirrorTask, sendSnapshotTask } from "../../../cluster/mirror/tasks.ts";
import { submitTask } from "../../../cluster/task/tasks.ts";
import { mailAddresses } from "../../../host/mail.ts";
import { checkApiUrl } from "../../../host/remote_api.ts";
import { taskAccepted, taskAcceptedSchema } from "../replies/task.ts";
import { flag, route } from "../request/route.ts";
import { acceptVmTask, optionalText } from "./vm_tasks.ts";

const accepted = { status: 202, reply: taskAcceptedSchema } as const;

const destination = {
  destination_api_uri: z.string(),
  destination_api_key: z.string(),
  destination_api_verify_ssl: z.boolean().default(true),
  destination_api_ca: optionalText("The CA of the destination's certificate, in PEM form"),
  destination_storage_pool: optionalText("Left out, each volume goes to a pool of the same name as its own"),
};

/** A task's parameters are shown to whoever lists tasks. */
function withSecretsApart<Params extends z.output<z.ZodObject<typeof destination>>>(given: Params) {
  const { destination_api_key: api_key, destination_api_ca: ca, ...params } = given;
  checkApiUrl(given.destination_api_uri);
  return [params, { api_key, ...ca && { ca } }] as const;
}

export const vmMirrorRoutes = [
  route({
    method: "post",
    path: "/vm/automirror",
    role: "admin",
    summary: "Mirror the VMs that the config selects",
    params: {
      email_recipients: z.array(z.string()).default([]),
      email_errors_only: flag("Mail only if something fails"),
    },
    ...accepted,
    async handle({ cluster, params: { email_recipients, email_errors_only }, caller }) {
      const params = { email_errors_only, email_recipients: mailAddresses(email_recipients) };
      return taskAccepted(cluster.store, await submitTask(cluster, automirrorTask, params, { requestedBy: caller }));
    },
  }),
  route({
    method: "post",
    path: "/vm/{vm}/snapshot/send",
    role: "admin",
    summary: "Send a snapshot to another cluster",
    params: {
      snapshot_name: z.string(),
      ...destination,
      incremental_parent: optionalText("Send only the changes since this snapshot"),
    },
    ...accepted,
    handle: (call) => acceptVmTask(call, sendSnapshotTask, ...withSecretsApart(call.params)),
  }),
  route({
    method: "post",
    path: "/vm/{vm}/mirror/create",
    role: "admin",
    summary: "Make a mirror of a VM in another cluster, or bring it up to date",
    params: destination,
    ...accepted,
    handle: (call) => acceptVmTask(call, createMirrorTask, ...withSecretsApart(call.params)),
  }),
  route({
    method: "post",
    path: "/vm/{vm}/mirror/promote",
    role: "admin",
    summary: "Shut a VM down here, and start it in another cluster",
    params: { ...destination, remove_on_source: flag("Remove it here afterwards, instead of keeping it as a mirror") },
    ...accepted,
    handle: (call) => acceptVmTask(call, promoteMirrorTask, ...withSecretsApart(call.params)),
  }),
];
