/** Renders one host's pvc.conf, and proves it against the schema that the daemons read it with. */

import { stringify } from "yaml";
import { bridgeDeviceOf, domainOf } from "../../model/config/cluster_file.ts";
import { type Config, type ConfigInput, parseConfig } from "../../model/config/config.ts";
import { Refusal } from "../../model/refusal.ts";
import { keyName, YamlMistakes } from "../../model/text/yaml_file.ts";
import { postgresSettings } from "./database_logins.ts";
import { GENERATED } from "../ssh/host_files.ts";
import { byNetwork, coordinatorsOf, fullName, type Member, type Setup } from "../plan/member.ts";
import { reservedMiB } from "../plan/memory.ts";
import type { Secrets } from "../ssh/records.ts";

export const TLS_PATHS = {
  authority: "/etc/pvc/tls/ca.pem",
  certificate: "/etc/pvc/tls/api.pem",
  key: "/etc/pvc/tls/api.key",
};

type Tree = Record<string, unknown>;
type ConfigSetup = Omit<Setup, "secrets"> & {
  secrets: Pick<Secrets, "zookeeperPassword" | "cephSecretUuid" | "cookieKey" | "apiToken">;
};

function isTree(value: unknown): value is Tree {
  return typeof value === "object" && value !== null && !Array.isArray(value);
}

/** Sections merge key by key; a value or a list replaces what was there. */
function overlay(base: Tree, over: Tree): Tree {
  const laid = Object.entries(over).map(([key, value]) => {
    const below = base[key];
    return [key, isTree(below) && isTree(value) ? overlay(below, value) : value];
  });
  return { ...base, ...Object.fromEntries(laid) };
}

/** The daemons ignore keys that they don't know, so a misspelt override would otherwise do nothing, silently. */
function ignoredKeys(written: Tree, read: Tree): string[] {
  return Object.entries(written).flatMap(([key, value]) => {
    const kept = read[key];
    if (kept === undefined) return value === undefined ? [] : [key];
    return isTree(value) && isTree(kept) ? ignoredKeys(value, kept).map((inner) => `${key}.${inner}`) : [];
  });
}

function bmcSettings({ node: { bmc } }: Member): ConfigInput["fencing"] {
  if (!bmc) return { driver: "none" };
  const { driver, ...settings } = bmc;
  return { driver, [driver]: settings };
}

function defaults(setup: ConfigSetup, member: Member): ConfigInput {
  const { file, secrets } = setup;
  const networks = byNetwork((name) => {
    const { network, floating_address, mtu } = file.networks[name];
    const [network_address = "", netmask] = network.split("/");
    const gateway_address = name === "upstream" ? file.networks.upstream.gateway : undefined;
    return {
      domain: domainOf(file, name),
      device: member.devices[name],
      mtu,
      ipv4: { network_address, netmask: Number(netmask), floating_address, gateway_address },
      node_ip_selection: member.addresses[name],
    };
  });
  const coordinators = coordinatorsOf(setup);
  return {
    cluster: {
      name: file.name,
      all_nodes: setup.members.map(({ name }) => name),
      coordinator_nodes: coordinators.map(({ name }) => name),
      networks,
    },
    subsystem: { enable_api: member.isCoordinator },
    database: {
      zookeeper: { port: 2181, username: "pvc", password: secrets.zookeeperPassword, session_timeout: 6 },
      postgres: postgresSettings(secrets),
    },
    hypervisor: { reserved_memory_mib: reservedMiB(file, member) },
    timer: { keepalive_interval: 2 },
    monitoring: { open_metrics: false },
    fencing: {
      intervals: { fence_intervals: 3, saving_throws: 2 },
      actions: { successful_fence: "migrate", failed_fence: "migrate" },
      ...bmcSettings(member),
    },
    guest_networking: { bridge_device: bridgeDeviceOf(file, member.node), bridge_mtu: file.networks.bridged.mtu },
    migration: { transport: "tls" },
    ceph: {
      ...file.external_ceph && { ceph_keyring_file: `ceph.client.${file.external_ceph.user}.keyring` },
      monitor_port: 6789,
      monitor_hosts: file.external_ceph?.monitors ??
        coordinators.map((coordinator) => fullName(file, coordinator, "storage")),
      secret_uuid: secrets.cephSecretUuid,
    },
    api: {
      listen: { address: "0.0.0.0", port: 7370 },
      authentication: { enabled: true, source: "token", secret_key: secrets.cookieKey },
      token: [{ description: "bootstrap", token: secrets.apiToken }],
      ssl: { enabled: true, certificate: TLS_PATHS.certificate, private_key: TLS_PATHS.key },
    },
  };
}

export function pvcConfig(setup: ConfigSetup, member: Member): { text: string; config: Config } {
  const tree = [setup.file.overrides.pvc, member.node.overrides.pvc].reduce(overlay, defaults(setup, member));
  const text = `${GENERATED}\n${stringify(tree, { schema: "yaml-1.1", aliasDuplicateObjects: false })}`;
  let config: Config;
  try {
    config = parseConfig(text, "pvc.conf");
  } catch (error) {
    if (!(error instanceof YamlMistakes)) throw error;
    // The line numbers are those of a file that the user has never seen.
    const lines = error.mistakes.map(({ path, problem }) => `${keyName(["overrides", "pvc", ...path])}: ${problem}`);
    throw new Refusal("invalid", lines.join("\n"));
  }
  const ignored = ignoredKeys(tree, config).map((key) => `overrides.pvc.${key}: pvc.conf has no such key`);
  if (ignored.length > 0) throw new Refusal("invalid", ignored.join("\n"));
  return { text, config };
}

/** A host's config as far as it is known before there are secrets. */
export function configWithoutSecrets({ file, members }: Omit<Setup, "secrets">, member: Member): Config {
  const secrets = { zookeeperPassword: "-", cookieKey: "-", apiToken: "-", cephSecretUuid: crypto.randomUUID() };
  return pvcConfig({ file, members, secrets }, member).config;
}

/** Finds mistakes in the overrides before any host is touched. */
export function checkPvcOverrides(setup: Omit<Setup, "secrets">): void {
  for (const member of setup.members) configWithoutSecrets(setup, member);
}
