/** Format 1 of a VM's record, which has one `state` in place of three fields. */

import { z } from "zod";
import { footprintOf, readDomain } from "../../domain/read.ts";
import { conditionOf, stateWord, type Vm, vmSchema } from "../vm.ts";
import type { EarlierFormat } from "./earlier_format.ts";

const schema = vmSchema.omit({ wanted: true, isMirror: true, unfinished: true }).extend({
  state: z.enum(["start", "stop", "disable", "mirror", "provision", "import", "restore", "delete"]),
});

export const VM_FORMAT_1: EarlierFormat<Vm, z.infer<typeof schema>> = {
  format: 1,
  lastLevel: 1,
  schema,
  toPresent({ state, ...vm }) {
    // That release did not record them.
    const { sharedVolumes } = vm.xml.includes("<shareable") ? footprintOf(readDomain(vm.xml)) : vm.footprint;
    return { ...vm, ...conditionOf(state), footprint: { ...vm.footprint, sharedVolumes } };
  },
  fromPresent: ({ wanted, isMirror, unfinished, ...vm }) => ({
    ...vm,
    state: stateWord({ wanted, isMirror, unfinished }),
  }),
};
