/** Sending VMs to another cluster. */

import { z } from "@hono/zod-openapi";
import { spec } from "../../spec.ts";
import { AS_TASK, flag, optionalText } from "../parts.ts";

const destination = {
  destination_api_uri: z.string(),
  destination_api_key: z.string(),
  destination_api_verify_ssl: z.boolean().default(true),
  destination_api_ca: optionalText("The CA of the destination's certificate, in PEM form"),
  destination_storage_pool: optionalText("Left out, each volume goes to a pool of the same name as its own"),
};

export const vmMirrorSpecs = [
  spec({
    id: "vm.automirror",
    method: "post",
    path: "/vm/automirror",
    role: "admin",
    summary: "Mirror the VMs that the config selects",
    params: {
      email_recipients: z.array(z.string()).default([]),
      email_errors_only: flag("Mail only if something fails"),
    },
    ...AS_TASK,
  }),
  spec({
    id: "vm.snapshot.send",
    method: "post",
    path: "/vm/{vm}/snapshot/send",
    role: "admin",
    summary: "Send a snapshot to another cluster",
    params: {
      snapshot_name: z.string(),
      ...destination,
      incremental_parent: optionalText("Send only the changes since this snapshot"),
    },
    ...AS_TASK,
  }),
  spec({
    id: "vm.mirror.create",
    method: "post",
    path: "/vm/{vm}/mirror/create",
    role: "admin",
    summary: "Make a mirror of a VM in another cluster, or bring it up to date",
    params: destination,
    ...AS_TASK,
  }),
  spec({
    id: "vm.mirror.promote",
    method: "post",
    path: "/vm/{vm}/mirror/promote",
    role: "admin",
    summary: "Shut a VM down here, and start it in another cluster",
    params: { ...destination, remove_on_source: flag("Remove it here afterwards, instead of keeping it as a mirror") },
    ...AS_TASK,
  }),
] as const;
