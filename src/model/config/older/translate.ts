/** Reads `pvcnoded.yaml`, `pvcapid.yaml` and `autobackup.yaml` as one config. Mistakes are named as in those files. */

import { Document, isScalar, type Node, visit } from "yaml";
import { z } from "zod";
import { type Config, configSchema } from "../config.ts";
import { messageOf, Refusal } from "../../refusal.ts";
import { unknownKeys } from "../../text/unknown_keys.ts";
import { checkYaml, keyName, type Mistake, type YamlFile, YamlMistakes } from "../../text/yaml_file.ts";
import { type Move, MOVES, NODE_DEFAULTS, type OlderKind } from "./moves.ts";

export type OlderFiles = Partial<Record<OlderKind, YamlFile>>;

/** The older files did not name the cluster. */
const CLUSTER_NAME = "pvc";

export function olderKindOf({ document }: YamlFile): OlderKind | undefined {
  if (!document.has("pvc") || document.has("cluster")) return undefined;
  return ["api", "coordinators"].some((key) => document.hasIn(["pvc", key])) ? "api" : "node";
}

/** Knows the keys of an older file, and nothing of their values. */
function outlineOf(paths: readonly string[][]): z.ZodType {
  if (paths.some((path) => path.length === 0)) return z.unknown();
  const sections = Map.groupBy(paths, ([first = ""]) => first);
  const shape = [...sections].map(([key, inner]) => [key, outlineOf(inner.map((path) => path.slice(1)))]);
  return z.object(Object.fromEntries(shape));
}

/** A copy with its anchors and merge keys written out, in which each value still knows how it was typed. */
function flattened(document: Document): Document {
  const copy = new Document(document.toJS(), { aliasDuplicateObjects: false, logLevel: "error" });
  visit(copy, {
    Scalar(key, node, ancestors) {
      if (key !== "value") return;
      const path = ancestors.flatMap((one) => "key" in one && isScalar(one.key) ? [one.key.value] : []);
      const original = document.getIn(path, true);
      if (isScalar(original)) node.source = original.source;
    },
  });
  return copy;
}

/** An older API file could hold an empty token while authentication was off. */
function dropEmptyTokens(config: Document): void {
  const tokens = config.toJS().api?.token;
  if (!Array.isArray(tokens) || config.getIn(["api", "authentication", "enabled"]) === true) return;
  config.setIn(["api", "token"], config.createNode(tokens.filter((entry) => entry?.token)));
}

class Translation {
  readonly config = new Document({ cluster: { name: CLUSTER_NAME }, ceph: {} });
  /** By the place in a file that each is about. */
  readonly problems = new Map<string, string>();
  readonly #origins: { file: YamlFile; move: Move; isGiven: boolean }[] = [];

  /** What an earlier file has set stays. */
  add(file: YamlFile, moves: readonly Move[], warn: (warning: string) => void): void {
    const older = flattened(file.document);
    for (const { path, meant } of unknownKeys(outlineOf(moves.map(([from]) => from.split("."))), older.toJS())) {
      if (meant) this.addProblem(file, { path, problem: `there is no such key; did you mean ${meant}?` });
      else warn(file.describe({ path, problem: "there is no such key, so it is ignored" }));
    }
    for (const move of moves) {
      const [from, to, convert] = move;
      if (to === null || this.config.hasIn(to.split("."))) continue;
      const node = older.getIn(from.split("."), true) as Node | undefined;
      this.#origins.push({ file, move, isGiven: node !== undefined });
      try {
        const value = node && convert ? convert(String(node.toJSON())) : node;
        if (value !== undefined) this.config.setIn(to.split("."), value);
        else if (to.endsWith("node_ip_selection")) {
          warn(file.describe({ path: from.split("."), problem: 'every node needs an address, so "by-id" is used' }));
        }
      } catch (error) {
        this.addProblem(file, { path: from.split("."), problem: messageOf(error) });
      }
    }
  }

  /** One old key can be the cause of several new keys' problems, of which the first says the most. */
  addProblem(source: Pick<YamlFile, "describe">, mistake: Mistake): void {
    const place = source.describe({ ...mistake, problem: "" });
    if (!this.problems.has(place)) this.problems.set(place, source.describe(mistake));
  }

  setDefaults(defaults: Record<string, unknown>): void {
    for (const [key, value] of Object.entries(defaults)) {
      if (!this.config.hasIn(key.split("."))) this.config.setIn(key.split("."), value);
    }
  }

  /** By the key that the value came from or, for a whole section, the first key that belongs in it. */
  describe({ path, problem }: Mistake): string {
    const isWithin = (inner: string, outer: string): boolean => `${inner}.`.replace("[", ".").startsWith(`${outer}.`);
    const key = keyName(path);
    const origins = this.#origins.toSorted((a, b) => Number(b.isGiven) - Number(a.isGiven));
    const origin = origins.find(({ move: [, to] }) => isWithin(key, to ?? "")) ??
      origins.find(({ move: [, to] }) => isWithin(to ?? "", key));
    if (!origin) return `${key}: ${problem}`;
    const [from, to] = origin.move;
    return origin.file.describe({ path: [...from.split("."), ...path.slice(to?.split(".").length)], problem });
  }
}

/** A part that no file here has is refused where it is needed, so that the rest of the daemon works. */
function withhold(section: object, key: string, advice: string): void {
  Object.defineProperty(section, key, {
    enumerable: false,
    get() {
      throw new Refusal("invalid", `This host's config lacks ${advice}, or write a pvc.conf.`);
    },
  });
}

export function parseOlderConfig(files: OlderFiles, warn: (warning: string) => void = () => {}): Config {
  const translation = new Translation();
  const { config: document } = translation;
  for (const kind of ["node", "api", "autobackup"] as const) {
    const file = files[kind];
    if (file) translation.add(file, MOVES[kind], warn);
  }
  if (files.node) translation.setDefaults(NODE_DEFAULTS);
  // Without its own file the API has no tokens, and must not come up open.
  if (!files.api) document.setIn(["subsystem", "enable_api"], false);
  dropEmptyTokens(document);

  const hasSecret = document.hasIn(["ceph", "secret_uuid"]);
  const { cluster, ceph } = configSchema.shape;
  const schema = z.object({
    ...configSchema.shape,
    cluster: files.node ? cluster : cluster.extend({ networks: z.any().optional() }),
    ceph: hasSecret ? ceph : ceph.extend({ secret_uuid: z.any().optional() }),
  });
  let config: Config | undefined;
  try {
    config = checkYaml({ document, describe: (mistake) => translation.describe(mistake) }, schema, warn) as Config;
  } catch (error) {
    if (!(error instanceof YamlMistakes)) throw error;
    for (const mistake of error.mistakes) translation.addProblem(translation, mistake);
  }
  if (!config || translation.problems.size > 0) {
    throw new Refusal("invalid", [...translation.problems.values()].join("\n"));
  }

  const storageDomain = document.getIn(["cluster", "networks", "storage", "domain"]);
  config.ceph.monitor_hosts = config.ceph.monitor_hosts.map((host) =>
    host.includes(".") || !storageDomain ? host : `${host}.${storageDomain}`
  );
  if (!hasSecret) withhold(config.ceph, "secret_uuid", "libvirt's secret for Ceph. Put pvcapid.yaml beside it");
  if (!files.node) withhold(config.cluster, "networks", "the cluster's networks. Put pvcnoded.yaml beside it");
  return config;
}
