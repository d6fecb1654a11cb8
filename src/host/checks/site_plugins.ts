/** A site's own checks: Python files in the plugin directory, written for PVC. */

import type { Config } from "../../model/config/config.ts";
import { bmcAccessOf, isCoordinator, SYSTEM_NETWORKS } from "../../model/config/node_identity.ts";
import { messageOf } from "../../model/refusal.ts";
import { decodeText } from "../../model/text/decode.ts";
import { type Check, type CheckResult, type CheckSource, healthy } from "./check.ts";
import { PluginProcess, type PluginStart } from "./plugin_process.ts";
import { hostProbe, namesIn } from "./probe.ts";

/** Not hidden files, nor what editors and package upgrades leave behind. */
const CANDIDATE = /^(?![.#])(?!.*(~|\.(bak|orig|old|disabled|pyc|md|txt|dpkg-\w+))$)/;

export interface PluginWorld {
  config: Config;
  node: string;
  coordinatorState(): string;
}

/** The keys of PVC's flat `self.config` that mean something here. */
function flatConfig({ config, node }: PluginWorld): PluginStart["config"] {
  const bmc = bmcAccessOf(config, node);
  const networks = SYSTEM_NETWORKS.flatMap((name) => {
    const { device, mtu, domain } = config.cluster.networks[name];
    return [[`${name}_dev`, device], [`${name}_mtu`, mtu], [`${name}_domain`, domain]];
  });
  return {
    ...Object.fromEntries(networks),
    ...bmc?.driver === "ipmi" && { ipmi_hostname: bmc.host, ipmi_username: bmc.username, ipmi_password: bmc.password },
    ...config.timer,
    node_hostname: node,
    cluster_name: config.cluster.name,
    coordinators: config.cluster.coordinator_nodes,
    daemon_mode: isCoordinator(config, node) ? "coordinator" : "hypervisor",
    bridge_dev: config.guest_networking.bridge_device ?? null,
    plugin_directory: config.path.plugin_directory,
    debug: config.logging.debug_logging,
  };
}

function pluginCheck(world: PluginWorld, start: PluginStart): Check {
  let process: PluginProcess | undefined;
  let declined: CheckResult | undefined;
  const close = async (): Promise<void> => {
    const ending = process;
    process = undefined;
    await ending?.close();
  };
  const failure = (cause: string): CheckResult => ({
    healthDelta: 10,
    message: `The plugin failed: ${cause}`,
    advice: `Mend ${start.path}, or remove it`,
  });
  return {
    name: start.name,
    close,
    async run() {
      if (declined) return declined;
      try {
        process ??= new PluginProcess(start);
        const reply = await process.run(world.coordinatorState(), world.config.monitoring.plugin_timeout * 1000);
        if ("error" in reply) return failure(reply.error);
        if ("message" in reply) return { ...reply, advice: `This comes from the plugin ${start.path}` };
        await close();
        return declined = healthy(`It does not apply here: ${reply.declined}`);
      } catch (error) {
        await close();
        return failure(messageOf(error));
      }
    },
  };
}

/** Undefined for a file that is no plugin, such as a module that plugins import. */
async function readPlugin(world: PluginWorld, path: string, file: string): Promise<Check | undefined> {
  const bytes = await Deno.readFile(path);
  let source: string | null = null;
  try {
    source = decodeText(bytes, path);
  } catch { /* Python honours a declared encoding, and otherwise names the line. */ }
  const text = source ?? new TextDecoder("latin1").decode(bytes);
  if (!/MonitoringPluginScript|^PLUGIN_NAME\b/m.test(text)) return undefined;
  const named = /^PLUGIN_NAME\b[^=\n]*=\s*["']([^"'\n]+)["']/m.exec(text)?.[1] ?? file.replace(/\.py$/, "");
  return pluginCheck(world, { name: named.replaceAll(/[^\w.-]/g, "_"), path, source, config: flatConfig(world) });
}

/** A file that is added, changed or removed takes effect in the next interval. */
export function sitePlugins(world: PluginWorld): CheckSource {
  const directory = world.config.path.plugin_directory;
  let known = new Map<string, Check | undefined>();
  return async () => {
    const present = new Map<string, Check | undefined>();
    for (const file of await namesIn(hostProbe, directory, CANDIDATE)) {
      const path = `${directory}/${file}`;
      const info = await Deno.stat(path).catch(() => undefined);
      if (!info?.isFile) continue;
      const version = `${path} ${info.mtime?.getTime()} ${info.size}`;
      present.set(version, known.has(version) ? known.get(version) : await readPlugin(world, path, file));
    }
    known = present;
    return [...present.values()].filter((check) => check !== undefined);
  };
}
