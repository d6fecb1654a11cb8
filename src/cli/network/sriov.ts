/** `pvc network sriov`. */

import { Option } from "@commander-js/extra-typings";
import type { PfReply, VfReply } from "../../protocol/replies/sriov.ts";
import type { Cli } from "../cli.ts";
import { command, type Group, group, wholeNumber } from "../command.ts";
import { formatOption, PLAIN_FORMATS, show, showList } from "../output/format.ts";
import type { Cell } from "../output/style.ts";
import { fields } from "../output/table.ts";
import { fetchVf } from "./subject.ts";

const trouble = ({ problem }: PfReply | VfReply): Cell => problem ? { text: problem, tone: "bad" } : "";
const pciAddress = ({ pci }: VfReply): string => `${pci.domain}:${pci.bus}:${pci.slot}.${pci.function}`;
const onOff = (truth: string): string => truth === "True" ? "on" : "off";
const rate = (mbps: string): string => mbps === "0" ? "none" : `${mbps} Mbit/s`;

/** Resolves to a function that names the VM that has a VF. */
async function holderNames(cli: Cli, vfs: readonly VfReply[]): Promise<(vf: VfReply) => string> {
  const vms = vfs.some(({ usage }) => usage.domain) ? await cli.api.list("vm.list") : [];
  return ({ usage }) => vms.find(({ uuid }) => uuid === usage.domain)?.name ?? usage.domain;
}

function addSetCommand(parent: Group, cli: Cli): void {
  command(parent, "set", "Change a VF's settings", "pvc network sriov vf set hv1 ens1f1v0 --vlan-id 100 --no-trust")
    .argument("<node>")
    .argument("<vf>")
    .option("--vlan-id <id>", "the VLAN that the card tags its frames with; 0 is none", wholeNumber(0, 4094))
    .option("--vlan-qos <priority>", "the 802.1p priority in that tag", wholeNumber(0, 7))
    .option("--tx-rate-min <mbps>", "the rate that it is promised, in Mbit/s; 0 is none", wholeNumber(0))
    .option("--tx-rate-max <mbps>", "the most that it may send, in Mbit/s; 0 is no bound", wholeNumber(0))
    .addOption(new Option("--link-state <state>", "auto follows the PF's").choices(["auto", "enable", "disable"]))
    .option("--spoof-check", "drop frames from another MAC address than its own")
    .option("--no-spoof-check", "let those frames pass")
    .option("--trust", "let the guest change its MAC address and be promiscuous")
    .option("--no-trust", "forbid that")
    .option("--query-rss", "let the guest read the card's RSS key and table")
    .option("--no-query-rss", "forbid that")
    .action(async (node, vf, options, command) => {
      if (Object.keys(options).length === 0) command.error("error: give a setting to change, such as --vlan-id");
      cli.report(
        await cli.api.call("sriov.vf.set", {
          node,
          vf,
          vlan_id: options.vlanId,
          vlan_qos: options.vlanQos,
          tx_rate_min: options.txRateMin,
          tx_rate_max: options.txRateMax,
          link_state: options.linkState,
          spoof_check: options.spoofCheck,
          trust: options.trust,
          query_rss: options.queryRss,
        }),
      );
    });
}

/** An empty list and a misspelt node are both 404, and only the first is no error. */
async function listedOnNode<Row>(cli: Cli, node: string, rows: Row[]): Promise<Row[]> {
  if (rows.length === 0) await cli.api.call("node.get", { node });
  return rows;
}

export function addSriovCommands(network: Group, cli: Cli): void {
  const sriov = group(network, "sriov", "See and set the nodes' SR-IOV network cards");
  const pfs = group(sriov, "pf", "See the physical functions: the cards' ports");
  const vfs = group(sriov, "vf", "See and set the virtual functions, which VMs are given");

  command(pfs, "list", "List a node's PFs", "pvc network sriov pf list hv1")
    .argument("<node>")
    .addOption(formatOption(PLAIN_FORMATS))
    .action(async (node, { format }) =>
      showList(cli, format, await listedOnNode(cli, node, await cli.api.list("sriov.pf.list-by-path", { node })), {
        columns: { Device: (pf) => pf.phy, MTU: (pf) => pf.mtu, VFs: (pf) => pf.vfs.join(", "), Problem: trouble },
        raw: ({ phy }) => phy,
        empty: `${node} has no PF. Its pvc.conf lists them under guest_networking.sriov_device.`,
      })
    );

  command(vfs, "list", "List a node's VFs", "pvc network sriov vf list hv1 ens1f1")
    .argument("<node>")
    .argument("[pf]", "only the VFs of this PF")
    .addOption(formatOption(PLAIN_FORMATS))
    .action(async (node, pf, { format }) => {
      const rows = await listedOnNode(cli, node, await cli.api.list("sriov.vf.list-by-path", { node, pf }));
      showList(cli, format, rows, {
        columns: {
          Device: (vf) => vf.phy,
          PF: (vf) => vf.pf,
          MTU: (vf) => vf.mtu,
          MAC: (vf) => vf.mac,
          VLAN: ({ config }) => config.vlan_id === "0" ? "" : config.vlan_id,
          VM: await holderNames(cli, format === "pretty" ? rows : []),
          Problem: trouble,
        },
        raw: ({ phy }) => phy,
        empty: `No VF was found on ${node}.`,
      });
    });

  command(vfs, "info", "Show a VF", "pvc network sriov vf info hv1 ens1f1v0")
    .argument("<node>")
    .argument("<vf>")
    .addOption(formatOption(PLAIN_FORMATS))
    .action(async (node, name, { format }) => {
      const vf = await fetchVf(cli, node, name);
      const holderOf = await holderNames(cli, format === "pretty" ? [vf] : []);
      show(cli, format, vf, {
        pretty: () =>
          fields(cli.layout, {
            Device: vf.phy,
            PF: vf.pf,
            "PCI address": pciAddress(vf),
            MTU: vf.mtu,
            MAC: vf.mac,
            VM: holderOf(vf),
            VLAN: vf.config.vlan_id === "0" ? "none" : `${vf.config.vlan_id}, priority ${vf.config.vlan_qos}`,
            "Least rate": rate(vf.config.tx_rate_min),
            "Greatest rate": rate(vf.config.tx_rate_max),
            "Link state": vf.config.link_state,
            "Spoof check": onOff(vf.config.spoof_check),
            Trust: onOff(vf.config.trust),
            "Query RSS": onOff(vf.config.query_rss),
            Problem: vf.problem && trouble(vf),
          }),
      });
    });

  addSetCommand(vfs, cli);
}
