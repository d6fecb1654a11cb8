/** Fits a VM's machine and CPU to the nodes that the cluster has. */

import { familyOf } from "../../model/domain/machine.ts";
import { systemFor } from "../../model/hardware/defaults.ts";
import type { System } from "../../model/hardware/hardware.ts";
import { Refusal } from "../../model/refusal.ts";
import { commonCpu, commonMachine, lacksCpuModel, lacksMachine } from "../../policy/platforms.ts";
import type { Cluster } from "../cluster.ts";
import { platformsOf } from "../inventory.ts";

type Records = Pick<Cluster, "config" | "store">;

/** As the value of `cpu`, it stands for the best one that every node has. */
export const COMMON_CPU = "common";

export function cpuOfCluster({ config, store }: Records): string {
  return commonCpu(platformsOf(store)) ?? (config.hypervisor.domain_type === "kvm" ? "host-model" : "default");
}

/** What is chosen, with an alias replaced by a version that every node has. What no node has is refused. */
export function fitted(cluster: Records, chosen: Partial<System>): Partial<System> {
  const platforms = platformsOf(cluster.store);
  const defined = Object.fromEntries(Object.entries(chosen).filter(([, value]) => value !== undefined));
  const machine = chosen.machine && commonMachine(platforms, chosen.machine);
  const cpu = chosen.cpu === COMMON_CPU ? cpuOfCluster(cluster) : chosen.cpu;
  const [first] = platforms;
  if (first && machine && (!familyOf(machine) || platforms.every((one) => lacksMachine(one, machine)))) {
    const advice = `Give pc, q35, or a version such as ${commonMachine(platforms, "q35")}`;
    throw new Refusal("invalid", `No node has the machine "${machine}". ${advice}.`);
  }
  if (first && cpu && platforms.every((platform) => lacksCpuModel(platform, cpu))) {
    const advice = `Give host-model, host-passthrough, or one of: ${first.cpuModels.replaceAll(" ", ", ")}`;
    throw new Refusal("invalid", `No node can run the CPU "${cpu}". ${advice}.`);
  }
  return { ...defined, ...machine && { machine }, ...cpu && { cpu } };
}

export function newSystem(cluster: Records, chosen: Partial<System>, needs?: { needsUefi: boolean }): System {
  const system = systemFor(fitted(cluster, chosen), cpuOfCluster(cluster), needs);
  return { ...system, machine: commonMachine(platformsOf(cluster.store), system.machine) };
}
