/** One dnsmasq for all managed networks. It is the node daemon's child, so it never outlives its primary. */

import { mkdirSync } from "node:fs";
import { chmod, readFile, rename, writeFile } from "node:fs/promises";
import type { Config } from "../../model/config/config.ts";
import { messageOf } from "../../model/refusal.ts";
import { systemClock, withDeadline } from "../clock.ts";
import type { DhcpServer } from "../guest_networking.ts";
import { ensureNetSetting, readNetSetting } from "../ip/sysctl.ts";
import type { Log } from "../log.ts";
import { type RunningProgram, startProgram } from "../running_program.ts";
import { FILE_NAMES, leasesText, namesText, parseLeases, reservationsText, settingsText } from "./files.ts";

const START_TIMEOUT_MS = 10_000;
/** One socket joins two multicast groups for each IPv6 network, and older kernels leave it room for about 300. */
const SOCKET_OPTION_BYTES = 131_072;

/** The caller makes one call at a time. */
export function dnsmasqServer(config: Config, log: Log): DhcpServer {
  const directory = `${config.path.dynamic_directory}/dnsmasq`;
  const pathOf = (file: keyof typeof FILE_NAMES): string => `${directory}/${FILE_NAMES[file]}`;
  const listeners = new Set<() => void>();
  let running: { program: RunningProgram; settings: string; hosts: string } | undefined;

  async function write(file: keyof typeof FILE_NAMES, text: string): Promise<void> {
    mkdirSync(directory, { recursive: true });
    await writeFile(`${pathOf(file)}.new`, text);
    // It reads them again after it has given up root.
    await chmod(`${pathOf(file)}.new`, 0o644);
    await rename(`${pathOf(file)}.new`, pathOf(file));
  }

  async function start(): Promise<RunningProgram> {
    try {
      ensureNetSetting("core/optmem_max", Math.max(readNetSetting("core/optmem_max"), SOCKET_OPTION_BYTES));
    } catch (error) {
      log.debug(`Cannot raise net.core.optmem_max: ${messageOf(error)}`);
    }
    const started = Promise.withResolvers<void>();
    let lastLine = "";
    const program = startProgram("dnsmasq", [`--conf-file=${pathOf("settings")}`], (line) => {
      log.debug(line);
      if (line.trim() && !line.includes("FAILED to start")) lastLine = line;
      if (line.includes("started, version")) started.resolve();
    });
    void program.ended.then(() => {
      started.reject(new Error(`dnsmasq does not start: ${lastLine}`));
      if (running?.program !== program) return;
      running = undefined;
      log.warn(`dnsmasq has ended: ${lastLine}`);
      for (const listener of listeners) listener();
    });
    try {
      await withDeadline(systemClock, START_TIMEOUT_MS, started.promise, () => new Error("dnsmasq does not start"));
    } catch (error) {
      await program.stop();
      throw error;
    }
    return program;
  }

  async function stop(): Promise<void> {
    const program = running?.program;
    running = undefined;
    await program?.stop();
  }

  return {
    stop,
    async serve(all, reservations, leaseNames) {
      const networks = all.filter(({ ip4, ip6 }) => ip4 || ip6);
      if (networks.length === 0) return await stop();
      const settings = settingsText(config, networks, directory);
      const [reserved, names] = [reservationsText(reservations, leaseNames), namesText(networks, reservations)];
      const hosts = reserved + names;
      if (running?.settings === settings && running.hosts === hosts) return;
      await Promise.all([write("settings", settings), write("reservations", reserved), write("names", names)]);
      if (running?.settings === settings) {
        running.hosts = hosts;
        return running.program.signal("SIGHUP");
      }
      await stop();
      running = { program: await start(), settings, hosts };
    },
    readLeases: async () => parseLeases(await readFile(pathOf("leases"), "utf8")),
    writeLeases: (leases) => write("leases", leasesText(leases)),
    watch(onChange) {
      mkdirSync(directory, { recursive: true });
      listeners.add(onChange);
      const watcher = Deno.watchFs(directory);
      (async () => {
        for await (const { kind, paths } of watcher) {
          if (kind === "modify" && paths.some((path) => path.endsWith(`/${FILE_NAMES.leases}`))) onChange();
        }
      })().catch((error) => log.warn(`Cannot watch dnsmasq's leases: ${messageOf(error)}`));
      return () => {
        listeners.delete(onChange);
        watcher.close();
      };
    },
  };
}
