/** The provisioner's catalogue: templates, user data, scripts, and the profiles that put them together. */

import { removeProfile } from "../../../../cluster/catalogue/profiles.ts";
import { checkCloudConfig, withKindFirst } from "../../../../model/catalogue/cloud_config.ts";
import { Refusal } from "../../../../model/refusal.ts";
import { cleanText } from "../../../../model/text/decode.ts";
import type { ParamsOf } from "../../../../protocol/types.ts";
import { entriesLike, entryRoutes, orNull } from "./entry_routes.ts";
import * as wire from "../../replies/catalogue.ts";
import { implement } from "../../request/route.ts";
import { networkTemplateRoutes } from "./network_templates.ts";
import { storageTemplateRoutes } from "./storage_templates.ts";
import { systemTemplateRoutes } from "./system_templates.ts";

function userdataFields({ data }: { data: string }): { text: string } {
  const text = withKindFirst(cleanText(data));
  checkCloudConfig(text);
  return { text };
}

const scriptFields = ({ data }: { data: string }): { text: string } => ({ text: cleanText(data) });

const documentRoutes = [
  ...entryRoutes("provisioner.userdata", {
    kind: "userdata",
    reply: (entry, { role }) => ({ id: entry.id, name: entry.name, userdata: wire.shownText(entry, role) }),
    added: userdataFields,
    changed: userdataFields,
  }),
  ...entryRoutes("provisioner.script", {
    kind: "script",
    reply: (entry, { role }) => ({ id: entry.id, name: entry.name, script: wire.shownText(entry, role) }),
    added: scriptFields,
    changed: scriptFields,
  }),
];

function profileFields(given: ParamsOf<"provisioner.profile.modify">) {
  return {
    systemTemplate: given.system_template,
    networkTemplate: orNull(given.network_template, wire.UNSET),
    storageTemplate: orNull(given.storage_template, wire.UNSET),
    userdata: orNull(given.userdata, wire.UNSET),
    script: orNull(given.script, wire.UNSET),
    arguments: given.arg,
  };
}

const profileRoutes = entryRoutes("provisioner.profile", {
  kind: "profile",
  reply: (profile, { role }) => wire.profileReply(profile, role),
  added(given) {
    const { networkTemplate = null, storageTemplate = null, userdata = null, script = null } = profileFields(given);
    return {
      systemTemplate: given.system_template,
      networkTemplate,
      storageTemplate,
      userdata,
      script,
      type: given.profile_type,
      ova: orNull(given.ova, wire.UNSET) ?? null,
      arguments: given.arg ?? [],
    };
  },
  changed: profileFields,
  remove: removeProfile,
});

export const catalogueRoutes = [
  implement("provisioner.root", () => {
    throw new Refusal("missing", "There is nothing here. Ask for /provisioner/profile or /provisioner/template.");
  }),
  implement("provisioner.template.list", ({ cluster, params: { limit } }) =>
    cluster.catalogue.read(async (view) => ({
      system_templates: await Promise.all(
        (await entriesLike(view, "systemTemplate", limit)).map((template) => wire.systemTemplateReply(template, view)),
      ),
      network_templates: (await entriesLike(view, "networkTemplate", limit)).map(wire.networkTemplateReply),
      storage_templates: (await entriesLike(view, "storageTemplate", limit)).map(wire.storageTemplateReply),
    }))),
  ...systemTemplateRoutes,
  ...networkTemplateRoutes,
  ...storageTemplateRoutes,
  ...documentRoutes,
  ...profileRoutes,
];
