/** Guest networks as Linux bridges over VXLAN or VLAN devices. */

import { existsSync } from "node:fs";
import type { Config } from "../../model/config/config.ts";
import { isManaged, type Network } from "../../model/records/network.ts";
import { messageOf } from "../../model/refusal.ts";
import type { GuestLinks, Problems } from "../guest_networking.ts";
import { startProgram } from "../running_program.ts";
import { carrierOf, guestLinkCommands, type LinkSituation, reminderCommands } from "./guest_link_commands.ts";
import { ipBatch, ipEach, type Link, readLinks } from "./iproute.ts";
import { isOurs, LINK_GROUPS } from "./link_groups.ts";
import { readNetSetting } from "./sysctl.ts";

/** One `ip` for many networks is fast, and this many stay well inside its deadline. */
const NETWORKS_PER_BATCH = 40;
const DEVICE_NAME = /^(vmbr|vxlan|vlan)(\d+)$/;

interface Work {
  vni: number;
  commands: string[];
  explain?(failure: string): string;
}

function workFor(situation: LinkSituation, networks: readonly Network[], problems: Problems): Work[] {
  return networks.flatMap((network) => {
    try {
      const carrier = carrierOf(situation, network);
      const commands = guestLinkCommands(situation, network, carrier);
      return commands.length > 0 ? { vni: network.vni, commands, explain: carrier.explain } : [];
    } catch (error) {
      problems.set(network.vni, messageOf(error));
      return [];
    }
  });
}

function leftovers(links: readonly Link[], networks: readonly Network[], isSpared: (vni: number) => boolean): Link[] {
  const byVni = new Map(networks.map((network) => [network.vni, network]));
  return links.filter(isOurs).filter(({ ifname }) => {
    const [, kind, vni] = DEVICE_NAME.exec(ifname) ?? [];
    const network = byVni.get(Number(vni));
    return network ? kind === (isManaged(network) ? "vlan" : "vxlan") : !isSpared(Number(vni));
  });
}

export function linuxGuestLinks(config: Config, node: string): GuestLinks {
  const hasIpv6 = existsSync("/proc/sys/net/ipv6") && readNetSetting("ipv6/conf/default/disable_ipv6") === 0;
  /** Those that failed last time get an `ip` of their own, so that they delay no others. */
  let troubled = new Set<number>();

  return {
    async ensure(networks, ports, isSpared = () => false) {
      const look = async (): Promise<LinkSituation> => ({ config, node, ports, hasIpv6, links: await readLinks() });
      let situation = await look();
      const doomed = leftovers(situation.links, networks, isSpared);
      if (doomed.length > 0) {
        // The kernel waits once for a whole group, where it would wait for each device.
        const marks = doomed.map(({ ifname }) => `link set dev ${ifname} down group ${LINK_GROUPS.doomed}`);
        await ipBatch([...marks, `link delete group ${LINK_GROUPS.doomed}`]);
        situation = await look();
      }
      const problems: Problems = new Map();
      const work = workFor(situation, networks, problems);
      const together = work.filter(({ vni }) => !troubled.has(vni));
      let singly = work.filter(({ vni }) => troubled.has(vni));
      try {
        for (let at = 0; at < together.length; at += NETWORKS_PER_BATCH) {
          await ipBatch(together.slice(at, at + NETWORKS_PER_BATCH).flatMap(({ commands }) => commands));
        }
      } catch {
        singly = workFor(await look(), networks, problems);
      }
      for (const { vni, commands, explain = String } of singly) {
        await ipBatch(commands).catch((error) => problems.set(vni, explain(messageOf(error))));
      }
      // One fails only if its device has gone meanwhile, which the next pass mends.
      await ipEach(reminderCommands(situation));
      troubled = new Set(problems.keys());
      return problems;
    },

    watch(onChange) {
      // Only harm is reported. What a pass does itself must not cause the next, or a failing network would spin.
      const isHarm = (line: string): boolean => /^Deleted \d+: (vmbr|vxlan|vlan)\d+[:@]/.test(line);
      const monitor = startProgram("ip", ["-oneline", "monitor", "link"], (line) => isHarm(line) && onChange());
      return () => void monitor.stop();
    },
  };
}
