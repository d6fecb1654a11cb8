/** `pvc vm network`. */

import { InvalidArgumentError, Option } from "@commander-js/extra-typings";
import { randomMac, systemRandom } from "../../host/random.ts";
import type { Plug } from "../../model/domain/interfaces.ts";
import { Refusal } from "../../model/refusal.ts";
import type { VmReply } from "../../protocol/replies/vm.ts";
import type { Cli } from "../cli.ts";
import { type Group, group } from "../command.ts";
import { fetchVf } from "../network/subject.ts";
import { formatOption, LIST_FORMATS, show } from "../output/format.ts";
import { table } from "../output/table.ts";
import { applyDeviceEdit, withWhenOptions } from "./device_edit.ts";
import { fetchVm, vmCommand } from "./subject.ts";

const edits = () => import("../../model/domain/interfaces.ts");

const SYSTEM_NETWORKS = ["upstream", "cluster", "storage"];

function macAddress(text: string): string {
  if (/^[0-9a-f][02468ace]([:-][0-9a-f]{2}){5}$/i.test(text)) return text.toLowerCase().replaceAll("-", ":");
  throw new InvalidArgumentError("Give six pairs of hex digits, the first even, such as 52:54:00:12:34:56.");
}

/** The API reads a name that no network has as an expression, which must never lead to another network. */
async function findVni(cli: Cli, name: string): Promise<string | undefined> {
  const networks = await cli.api.list("network.get", { vni: name });
  const network = networks.find(({ vni }) => String(vni) === name) ?? networks.find((one) => one.description === name);
  return network && String(network.vni);
}

async function bridgePlug(cli: Cli, name: string): Promise<Plug> {
  if (SYSTEM_NETWORKS.includes(name)) return { type: "bridge", bridge: `br${name}` };
  const vni = await findVni(cli, name);
  if (vni !== undefined) return { type: "bridge", bridge: `vmbr${vni}` };
  throw new Refusal("missing", `There is no network "${name}". "pvc network list" shows them; a VF needs --sriov.`);
}

async function vfPlug(cli: Cli, { node }: VmReply, name: string, type: "macvtap" | "hostdev"): Promise<Plug> {
  const { phy, pci } = await fetchVf(cli, node, name);
  return { type, vf: phy, pci };
}

/** The MAC address of the one interface that fits all that was given. */
async function chooseInterface(cli: Cli, vm: VmReply, net?: string, mac?: string, sriov?: boolean): Promise<string> {
  const on = (name: string | undefined): VmReply["networks"] =>
    vm.networks.filter(({ vni }) => (sriov ? /^(?:macvtap|hostdev):(.*)/.exec(vni)?.[1] : vni) === name);
  let candidates = net === undefined ? vm.networks : on(net);
  if (net !== undefined && candidates.length === 0 && !sriov) candidates = on(await findVni(cli, net));
  const macs = candidates.flatMap((one) => one.mac ?? []).filter((one) => mac === undefined || one === mac);
  if (macs.length > 1) {
    const advice = `Choose one with --mac-address: ${macs.join(", ")}`;
    throw new Refusal("invalid", `VM "${vm.name}" has ${macs.length} interfaces on ${net}. ${advice}.`);
  }
  if (macs[0]) return macs[0];
  const wanted = [net && `on ${net}`, mac && `with the MAC address ${mac}`].filter(Boolean).join(" ");
  throw new Refusal("missing", `VM "${vm.name}" has no interface ${wanted}. "pvc vm network get" shows those it has.`);
}

export function addNetworkCommands(parent: Group, cli: Cli): void {
  const network = group(parent, "network", "See, add and remove a VM's network interfaces");

  vmCommand(network, "get", "Show a VM's interfaces", "pvc vm network get web1").addOption(formatOption(LIST_FORMATS))
    .action(async (name, { format }) => {
      const vm = await fetchVm(cli, name);
      const networks = vm.networks.map(({ vni, mac, model }) => ({ network: vni, mac_address: mac, model }));
      show(cli, format, { name: vm.name, networks }, {
        raw: () => networks.map(({ network }) => network).join(","),
        pretty: () =>
          table(cli.layout, networks, {
            Network: (one) => one.network,
            "MAC address": (one) => one.mac_address ?? "",
            Model: (one) => one.model ?? "",
          }),
      });
    });

  withWhenOptions(vmCommand(
    network,
    "add",
    "Give a VM another interface",
    "pvc vm network add web1 100",
    "pvc vm network add web1 ens1f1v0 --sriov --sriov-mode hostdev",
  ))
    .argument("<network>", "a network's VNI or description; upstream, cluster or storage; or with --sriov, a VF")
    .option("-a, --macaddr <mac>", "its MAC address (default: a random one)", macAddress)
    .option("-m, --model <model>", "the card that the guest sees", "virtio")
    .option("-s, --sriov", "use an SR-IOV VF of the VM's node")
    .addOption(
      new Option("-d, --sriov-mode <mode>", "hostdev passes the VF through, and rules out live migration")
        .choices(["hostdev", "macvtap"] as const).default("macvtap" as const),
    )
    .action(async (name, net, { macaddr: mac = randomMac(systemRandom), model, sriov, sriovMode, ...when }) => {
      const vm = await fetchVm(cli, name);
      const plug = await (sriov ? vfPlug(cli, vm, net, sriovMode) : bridgePlug(cli, net));
      await applyDeviceEdit(cli, vm, (await edits()).withInterface(vm.xml, { plug, mac, model }), "attach", when);
    });

  withWhenOptions(vmCommand(
    network,
    "remove",
    "Take an interface from a VM",
    "pvc vm network remove web1 100",
    "pvc vm network remove web1 --mac-address 52:54:00:12:34:56",
  ))
    .argument("[network]", "the network that it is on or, with --sriov, its VF")
    .option("-m, --mac-address <mac>", "its MAC address", macAddress)
    .option("-s, --sriov", "it is an SR-IOV VF")
    .action(async (name, net, { macAddress, sriov, ...when }, command) => {
      if (!net && !macAddress) command.error("error: give a network, --mac-address, or both");
      const vm = await fetchVm(cli, name);
      const mac = await chooseInterface(cli, vm, net || undefined, macAddress, sriov);
      await applyDeviceEdit(cli, vm, (await edits()).withoutInterface(vm.xml, mac), "detach", when);
    });
}
