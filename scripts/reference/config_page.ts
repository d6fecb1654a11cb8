/** docs/configuration.md. */

import { z } from "zod";
import { configSchema } from "../../src/model/config/config.ts";
import { MOVES } from "../../src/model/config/older/moves.ts";
import { table } from "./markdown.ts";

type Schema = z.core.JSONSchema.JSONSchema;

export interface ConfigKey {
  key: string;
  /** Empty for a key that is accepted with any value, and has no effect. */
  type: string;
  default: string;
  meaning: string;
}

function typeOf(schema: Schema): string {
  if (schema.enum) return schema.enum.map((choice) => `\`${choice}\``).join(", ");
  if (schema.anyOf) return schema.anyOf.map((one) => typeOf(one as Schema)).join(" or ");
  const names: Record<string, string> = {
    string: "text",
    boolean: "yes or no",
    integer: "whole number",
    array: "list",
  };
  return names[String(schema.type)] ?? String(schema.type ?? "");
}

function defaultOf({ default: value }: Schema, isRequired: boolean): string {
  if (value === undefined) return isRequired ? "required" : "";
  if (typeof value === "boolean") return value ? "yes" : "no";
  return String(value) === "" ? "" : `\`${String(value)}\``;
}

function keysOf(schema: Schema, key: string, isRequired: boolean): ConfigKey[] {
  const { properties, required = [], additionalProperties: others, items, description = "" } = schema;
  if (properties) {
    return Object.entries(properties as Record<string, Schema>).flatMap(([name, one]) =>
      keysOf(one, key ? `${key}.${name}` : name, required.includes(name))
    );
  }
  if (Object(others).properties) return keysOf(others as Schema, `${key}.NAME`, true);
  if (Object(items).properties) return keysOf(items as Schema, `${key}[]`, true);
  return [{ key, type: typeOf(schema), default: defaultOf(schema, isRequired), meaning: description }];
}

/** The three system networks have the same keys, which are listed once. */
export function configKeys(): ConfigKey[] {
  return keysOf(z.toJSONSchema(configSchema, { unrepresentable: "any" }), "", true)
    .filter(({ key }) => !/^cluster\.networks\.(cluster|storage)\./.test(key))
    .map((one) => ({ ...one, key: one.key.replace("networks.upstream.", "networks.NET.") }));
}

const INTRODUCTION = `# Configuration

The daemons read \`/etc/pvc/pvc.conf\`, or the file that \`PVC_CONFIG_FILE\` names, when they start. It is YAML 1.1, and a
PVC 1.0.3 file loads unchanged. [Bootstrap](bootstrap.md) writes it; change it through the cluster file's \`overrides\`.

\`pvc config check [FILE]\` names the file, line and key of each mistake. A wrong value, a missing key or a misspelt key
stops the daemons too. Any other unknown key is ignored with a warning.

A node's name is its host name up to the first dot. Its number is the last run of digits in that name.

This is a whole config. It serves the API without a token, so add \`api.authentication\` before others can reach it.

\`\`\`yaml
cluster:
  name: east
  coordinator_nodes: [hv1, hv2, hv3]
  networks:
    upstream:
      domain: example.org
      device: eno1
      ipv4: { network_address: 192.0.2.0, netmask: 24, floating_address: 192.0.2.250 }
    cluster: &private
      domain: cluster.local
      device: eno2
      ipv4: { network_address: 10.0.1.0, netmask: 24, floating_address: 10.0.1.250 }
    storage: *private
ceph:
  secret_uuid: 7c1d2e3f-4a5b-4c6d-8e7f-901234567890
\`\`\`

Below, \`NET\` is each of \`upstream\`, \`cluster\` and \`storage\`. In a section that this example leaves out, a key is
required only once the section is there.`;

const OLDER_FILES = `## Older files

Without a \`pvc.conf\`, the daemons read \`pvcnoded.yaml\` (or \`pvcd.yaml\`), \`pvcapid.yaml\` (or \`pvc-api.yaml\`) and
\`autobackup.yaml\` from one directory, as one config. Where two have a key, the node's file counts. The cluster is then
named \`pvc\`, and a node is named by its host name whatever \`pvc.node\` says. A host without the API's file serves no
API, and cannot make a VM's XML, which needs that file's Ceph secret. Keys that PVC did not have need a \`pvc.conf\`.`;

export function configPage(): string {
  const [unused, used] = [configKeys().filter(({ type }) => !type), configKeys().filter(({ type }) => type)];
  const sections = [...Map.groupBy(used, ({ key }) => key.split(".")[0])].flatMap(([name, keys]) => [
    `## ${name}`,
    table(
      ["Key", "Type", "Default", "Meaning"],
      keys.map((one) => [`\`${one.key}\``, one.type, one.default, one.meaning]),
    ),
  ]);
  const moves = (["node", "api"] as const).map((kind) => {
    const kept = MOVES[kind].filter(([, to]) => to && !unused.some(({ key }) => to.startsWith(key)));
    const rows = kept.map(([from, to]) => [from, to].map((key) => `\`${key}\``));
    return table([`In \`${kind === "node" ? "pvcnoded" : "pvcapid"}.yaml\``, "Is"], rows);
  });
  return [
    INTRODUCTION,
    ...sections,
    "## Keys with no effect",
    `PVC's files have these, and they are accepted: ${unused.map(({ key }) => `\`${key}\``).join(", ")}.`,
    OLDER_FILES,
    ...moves,
  ].join("\n\n");
}
