/** How release 1.1 said that something is busy. They are read as claims while it may still write them. */

import { z } from "zod";

/** Keyed by the VM's name. It lapses when its task ends. With `keepsOff`, the VM must not be started. */
export const vmLockSchema = z.looseObject({ task: z.string(), keepsOff: z.boolean() });

/** An API is changing the volume, which is given as `pool/name`. It ends with that process's session. */
export const volumeLockSchema = z.looseObject({
  volume: z.string(),
  purpose: z.string(),
  /** False for a change that is safe under a running VM. */
  barsVms: z.boolean(),
  token: z.string(),
});
