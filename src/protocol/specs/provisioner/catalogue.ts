/** The provisioner's catalogue: templates, user data, scripts, and the profiles that put them together. */

import { z } from "@hono/zod-openapi";
import { PROFILE_TYPES } from "../../../model/catalogue/entries.ts";
import {
  documentSchemas,
  networkTemplateSchema,
  profileSchema,
  storageTemplateSchema,
  systemTemplateSchema,
} from "../../replies/catalogue.ts";
import { messageSchema } from "../../replies/message.ts";
import { spec } from "../../spec.ts";
import { entrySpecs, LIKE_PARAMS } from "./entries.ts";
import { networkTemplateSpecs } from "./network_templates.ts";
import { storageTemplateSpecs } from "./storage_templates.ts";
import { systemTemplateSpecs } from "./system_templates.ts";

const profileParts = z.object({
  system_template: z.string().describe("The name of a system template"),
  network_template: z.string().optional().describe("The name of a network template; empty for none"),
  storage_template: z.string().optional().describe("The name of a storage template; empty for none"),
  userdata: z.string().optional().describe("The name of the user data; empty for none"),
  script: z.string().describe("The name of a script; the one named empty does nothing"),
  arg: z.array(z.string()).optional().describe("key=value, for the script; together they replace the old ones"),
});

const documentParams = { data: z.string().describe("The whole text") };

const userdata = entrySpecs("provisioner.userdata", "userdata", "/provisioner/userdata", "userdata");
const script = entrySpecs("provisioner.script", "script", "/provisioner/script", "script");
const profile = entrySpecs("provisioner.profile", "profile", "/provisioner/profile", "profile");

export const catalogueSpecs = [
  spec({
    id: "provisioner.root",
    method: "get",
    path: "/provisioner",
    role: "viewer",
    summary: "Answer 404: the provisioner's routes are below this path",
    stateless: true,
    reply: messageSchema,
  }),
  spec({
    id: "provisioner.template.list",
    method: "get",
    path: "/provisioner/template",
    role: "viewer",
    summary: "List the templates of all three kinds",
    params: LIKE_PARAMS,
    stateless: true,
    reply: z.object({
      system_templates: z.array(systemTemplateSchema),
      network_templates: z.array(networkTemplateSchema),
      storage_templates: z.array(storageTemplateSchema),
    }),
  }),
  ...systemTemplateSpecs,
  ...networkTemplateSpecs,
  ...storageTemplateSpecs,
  ...userdata.readAndAdd(documentSchemas.userdata, documentParams),
  userdata.modify(documentParams, 400),
  userdata.remove,
  ...script.readAndAdd(documentSchemas.script, documentParams),
  script.modify(documentParams, 400),
  script.remove,
  ...profile.readAndAdd(profileSchema, {
    profile_type: z.enum(PROFILE_TYPES).describe("ova takes the disks from an OVA"),
    ...profileParts.shape,
    ova: z.string().optional().describe("The name of the OVA, for that type"),
  }),
  profile.modify(profileParts.partial().shape, 400),
  profile.remove,
] as const;
