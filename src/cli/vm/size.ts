/** `pvc vm vcpu` and `pvc vm memory`. */

import { type Command, InvalidArgumentError } from "@commander-js/extra-typings";
import type { Topology } from "../../model/domain/edits.ts";
import { parseSize } from "../../model/values/size.ts";
import type { VmReply } from "../../protocol/replies/vm.ts";
import type { Cli } from "../cli.ts";
import { type Group, group, wholeNumber } from "../command.ts";
import { formatOption, LIST_FORMATS, show } from "../output/format.ts";
import { fields } from "../output/table.ts";
import { askToRestart, fetchVm, replaceXml, vmCommand } from "./subject.ts";

const edits = () => import("../../model/domain/edits.ts");

function readTopology(text: string): Topology {
  const [, sockets, cores, threads] = /^(\d+)[,/](\d+)[,/](\d+)$/.exec(text.replaceAll(" ", ""))?.map(Number) ?? [];
  if (sockets && cores && threads) return { sockets, cores, threads };
  throw new InvalidArgumentError("Give SOCKETS,CORES,THREADS, such as 1,4,2.");
}

export function readMemoryMiB(text: string): number {
  const hasUnit = /^(\d+\.)?\d+ ?[MGT](i?B)?$/i.test(text);
  const memoryMiB = hasUnit ? parseSize(text) / 2 ** 20 : /^\d+$/.test(text) ? Number(text) : NaN;
  if (Number.isSafeInteger(memoryMiB) && memoryMiB > 0) return memoryMiB;
  throw new InvalidArgumentError("Give a whole number of MiB, such as 4096, or a size such as 4G.");
}

export function withRestartOptions(command: Command<[string]>) {
  return command
    .option("-r, --restart", "restart the VM, if it runs")
    .option("-R, --no-restart", "leave the change for its next boot")
    .option("-y, --yes", "with neither of those, restart without asking");
}

async function store(cli: Cli, vm: VmReply, xml: string, options: { restart?: boolean; yes?: boolean }): Promise<void> {
  cli.report(await replaceXml(cli, vm, xml, options.restart ?? await askToRestart(cli, vm, options.yes)));
}

export function addSizeCommands(parent: Group, cli: Cli): void {
  const vcpu = group(parent, "vcpu", "See and set a VM's vCPUs");

  vmCommand(vcpu, "get", "Show a VM's vCPUs", "pvc vm vcpu get web1").addOption(formatOption(LIST_FORMATS))
    .action(async (vm, { format }) => {
      const { name, vcpu: vcpus, vcpu_topology } = await fetchVm(cli, vm);
      // Without a topology, libvirt gives each vCPU a socket.
      const { sockets, cores, threads } = readTopology(vcpu_topology === "N/A" ? `${vcpus}/1/1` : vcpu_topology);
      show(cli, format, { name, vcpus, sockets, cores, threads }, {
        raw: () => String(vcpus),
        pretty: () => fields(cli.layout, { vCPUs: vcpus, Sockets: sockets, Cores: cores, Threads: threads }),
      });
    });

  withRestartOptions(vmCommand(vcpu, "set", "Set a VM's vCPUs", "pvc vm vcpu set web1 4 --restart"))
    .argument("<vcpus>", "how many", wholeNumber(1))
    .option("-t, --topology <sockets,cores,threads>", "how the guest sees them", readTopology)
    .action(async (name, vcpus, options) => {
      const vm = await fetchVm(cli, name);
      await store(cli, vm, (await edits()).withVcpus(vm.xml, vcpus, options.topology), options);
    });

  const memory = group(parent, "memory", "See and set a VM's memory");

  vmCommand(memory, "get", "Show a VM's memory in MiB", "pvc vm memory get web1").addOption(formatOption(LIST_FORMATS))
    .action(async (vm, { format }) => {
      const { name, memory } = await fetchVm(cli, vm);
      show(cli, format, { name, memory }, {
        raw: () => String(memory),
        pretty: () => fields(cli.layout, { Memory: `${memory} MiB` }),
      });
    });

  withRestartOptions(vmCommand(memory, "set", "Set a VM's memory", "pvc vm memory set web1 4096 --no-restart"))
    .argument("<memory>", "in MiB, or with a unit, such as 4G", readMemoryMiB)
    .action(async (name, memoryMiB, options) => {
      const vm = await fetchVm(cli, name);
      await store(cli, vm, (await edits()).withMemory(vm.xml, memoryMiB), options);
    });
}
