/** The provisioner's catalogue: templates, user data, scripts, and the profiles that put them together. */

import { z } from "@hono/zod-openapi";
import { removeProfile } from "../../../cluster/catalogue/profiles.ts";
import { checkCloudConfig, withKindFirst } from "../../../model/catalogue/cloud_config.ts";
import { PROFILE_TYPES } from "../../../model/catalogue/entries.ts";
import { Refusal } from "../../../model/refusal.ts";
import { cleanText } from "../../../model/text/decode.ts";
import { entriesLike, entryRoutes, LIKE_PARAMS, orNull } from "./entry_routes.ts";
import * as wire from "../replies/catalogue.ts";
import { messageSchema, type Route, route } from "../request/route.ts";
import { networkTemplateRoutes } from "./network_templates.ts";
import { storageTemplateRoutes } from "./storage_templates.ts";
import { systemTemplateRoutes } from "./system_templates.ts";

function documentRoutes(kind: wire.DocumentKind): Route[] {
  const params = { data: z.string().describe("The whole text") };
  const fields = ({ data }: { data: string }): { text: string } => {
    const text = kind === "userdata" ? withKindFirst(cleanText(data)) : cleanText(data);
    if (kind === "userdata") checkCloudConfig(text);
    return { text };
  };
  return entryRoutes({
    kind,
    path: `/provisioner/${kind}/{${kind}}`,
    schema: wire.documentSchemas[kind],
    reply: (document, { role }) => wire.documentReply(kind, document, role),
    add: { params, fields },
    change: { params, fields, missing: 400 },
  });
}

const profileParts = z.object({
  system_template: z.string().describe("The name of a system template"),
  network_template: z.string().optional().describe("The name of a network template; empty for none"),
  storage_template: z.string().optional().describe("The name of a storage template; empty for none"),
  userdata: z.string().optional().describe("The name of the user data; empty for none"),
  script: z.string().describe("The name of a script; the one named empty does nothing"),
  arg: z.array(z.string()).optional().describe("key=value, for the script; together they replace the old ones"),
});

function profileFields(given: Partial<z.output<typeof profileParts>>) {
  return {
    systemTemplate: given.system_template,
    networkTemplate: orNull(given.network_template, wire.UNSET),
    storageTemplate: orNull(given.storage_template, wire.UNSET),
    userdata: orNull(given.userdata, wire.UNSET),
    script: orNull(given.script, wire.UNSET),
    arguments: given.arg,
  };
}

const profileRoutes = entryRoutes({
  kind: "profile",
  path: "/provisioner/profile/{profile}",
  schema: wire.profileSchema,
  reply: (profile, { role }) => wire.profileReply(profile, role),
  add: {
    params: {
      profile_type: z.enum(PROFILE_TYPES).describe("ova takes the disks from an OVA"),
      ...profileParts.shape,
      ova: z.string().optional().describe("The name of the OVA, for that type"),
    },
    fields(given) {
      const { networkTemplate = null, storageTemplate = null, userdata = null, script = null } = profileFields(given);
      return {
        ...{ systemTemplate: given.system_template, networkTemplate, storageTemplate, userdata, script },
        type: given.profile_type,
        ova: orNull(given.ova, wire.UNSET) ?? null,
        arguments: given.arg ?? [],
      };
    },
  },
  change: { params: profileParts.partial().shape, missing: 400, fields: profileFields },
  remove: removeProfile,
});

export const catalogueRoutes = [
  route({
    method: "get",
    path: "/provisioner",
    role: "viewer",
    summary: "Answer 404: the provisioner's routes are below this path",
    stateless: true,
    reply: messageSchema,
    handle() {
      throw new Refusal("missing", "There is nothing here. Ask for /provisioner/profile or /provisioner/template.");
    },
  }),
  route({
    method: "get",
    path: "/provisioner/template",
    role: "viewer",
    summary: "List the templates of all three kinds",
    params: LIKE_PARAMS,
    stateless: true,
    reply: z.object({
      system_templates: z.array(wire.systemTemplateSchema),
      network_templates: z.array(wire.networkTemplateSchema),
      storage_templates: z.array(wire.storageTemplateSchema),
    }),
    handle: ({ cluster, params: { limit } }) =>
      cluster.catalogue.read(async (view) => ({
        system_templates: await Promise.all(
          (await entriesLike(view, "systemTemplate", limit)).map((template) =>
            wire.systemTemplateReply(template, view)
          ),
        ),
        network_templates: (await entriesLike(view, "networkTemplate", limit)).map(wire.networkTemplateReply),
        storage_templates: (await entriesLike(view, "storageTemplate", limit)).map(wire.storageTemplateReply),
      })),
  }),
  ...systemTemplateRoutes,
  ...networkTemplateRoutes,
  ...storageTemplateRoutes,
  ...documentRoutes("userdata"),
  ...documentRoutes("script"),
  ...profileRoutes,
];
