/** Which machine versions and CPUs suit which nodes. */

import { familyOf, isAlias } from "../model/domain/machine.ts";
import type { Platform } from "../model/records/node.ts";

/** Best first. A server can run the older models of the other maker too, so those come late. */
const CPU_MODELS = [
  ...["EPYC-Genoa", "EPYC-Milan", "EPYC-Rome", "EPYC-IBPB", "EPYC"],
  ...["GraniteRapids", "SapphireRapids", "Icelake-Server-noTSX", "Cascadelake-Server-noTSX"],
  ...["Skylake-Server-noTSX-IBRS", "Skylake-Client-noTSX-IBRS", "Broadwell-noTSX-IBRS", "Broadwell-noTSX"],
  ...["Haswell-noTSX-IBRS", "Haswell-noTSX", "IvyBridge-IBRS", "IvyBridge", "SandyBridge-IBRS", "SandyBridge"],
  ...["Westmere-IBRS", "Westmere", "Nehalem", "Opteron_G5", "Opteron_G4", "Penryn", "kvm64"],
];
/** A guest needs these to defend itself against Spectre and its kin at little cost, and the models leave them out. */
const MITIGATIONS = ["pcid", "spec-ctrl", "ssbd", "md-clear", "stibp", "ibpb", "amd-ssbd", "virt-ssbd"];
const FEATURES_NAMED = 3;

/** A cluster has few kinds of server, and placement asks about them for every VM. */
const sets = new Map<string, ReadonlySet<string>>();
const wordsOf = (list: string): ReadonlySet<string> => sets.getOrInsertComputed(list, () => new Set(list.split(" ")));

/** For an alias, the newest version that every platform has. Anything else stays as it is. */
export function commonMachine(platforms: readonly Platform[], machine: string): string {
  if (!isAlias(machine) || !platforms[0]) return machine;
  const common = [...wordsOf(platforms[0].machines)]
    .filter((one) => familyOf(one) === machine && platforms.every(({ machines }) => wordsOf(machines).has(one)));
  return common.sort((a, b) => a.localeCompare(b, "en", { numeric: true })).at(-1) ?? machine;
}

/** The best CPU that every platform can run, as `Hardware` words it. */
export function commonCpu(platforms: readonly Platform[]): string | undefined {
  const allHave = (list: "cpuModels" | "cpuFeatures") => (word: string): boolean =>
    platforms.length > 0 && platforms.every((platform) => wordsOf(platform[list]).has(word));
  const model = CPU_MODELS.find(allHave("cpuModels"));
  return model && [model, ...MITIGATIONS.filter(allHave("cpuFeatures"))].join(",+");
}

export function lacksMachine({ machines }: Platform, machine: string): boolean {
  return familyOf(machine) !== undefined && !isAlias(machine) && !wordsOf(machines).has(machine);
}

export function lacksCpuModel({ cpuModels }: Platform, cpu: string): boolean {
  const [model = ""] = cpu.split(",");
  return !["default", "host-model", "host-passthrough", "maximum"].includes(model) && !wordsOf(cpuModels).has(model);
}

/** Why a guest that has booted with `cpu` on `home` cannot go on running on `target`. It completes "hv2 …". */
export function cpuObstacle(cpu: string, home: Platform, target: Platform): string | null {
  if (home.cpuFeatures === target.cpuFeatures && home.cpuModels === target.cpuModels) return null;
  if (home.cpuVendor !== target.cpuVendor) return `has a CPU from ${target.cpuVendor}, not from ${home.cpuVendor}`;
  const [model = "", ...extra] = cpu.split(",+");
  // libvirt runs some models that it does not call usable.
  if (lacksCpuModel(target, cpu) && !lacksCpuModel(home, cpu)) return `cannot run the CPU model ${model}`;
  const needed = model.startsWith("host-") || model === "maximum" ? [...wordsOf(home.cpuFeatures)] : extra;
  const missing = needed.filter((one) => wordsOf(home.cpuFeatures).has(one) && !wordsOf(target.cpuFeatures).has(one));
  if (missing.length === 0) return null;
  const more = missing.length > FEATURES_NAMED ? ` and ${missing.length - FEATURES_NAMED} more` : "";
  return `has a CPU without ${missing.slice(0, FEATURES_NAMED).join(", ")}${more}`;
}
