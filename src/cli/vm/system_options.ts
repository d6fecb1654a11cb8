/** The options that choose a VM's system, wherever hardware is chosen. */

import { type Command, Option, type OptionValues } from "@commander-js/extra-typings";
import { FIRMWARES, OPERATING_SYSTEMS } from "../../model/hardware/choices.ts";
import type { System } from "../../model/hardware/hardware.ts";

export const UEFI_VARS = ["--uefi-vars <image>", "an image of UEFI variables, in place of the usual template"] as const;

/** Its type is written out, since inferring it from a generic command takes the compiler many minutes. */
export function withSystemOptions<Args extends unknown[], Options extends OptionValues>(
  command: Command<Args, Options>,
): Command<Args, Options & Partial<System>> {
  (command as unknown as Command)
    .addOption(new Option("--os <os>", "what the guest is; it sets the other defaults").choices(OPERATING_SYSTEMS))
    .addOption(new Option("--firmware <firmware>", "uefi-secure has Secure Boot on").choices(FIRMWARES))
    .option("--tpm", "give it a TPM 2.0")
    .option("--no-tpm", "give it no TPM")
    .option("--machine <machine>", "pc, q35, or a version such as pc-q35-7.2")
    .option("--cpu <cpu>", "a model such as EPYC; host-model; host-passthrough; or common, which every node has");
  return command as unknown as Command<Args, Options & Partial<System>>;
}

export function systemParams({ os, firmware, tpm, machine, cpu }: Partial<System>) {
  return { os: os ?? undefined, firmware, tpm, machine, cpu };
}
