/** Says that a process is rewriting a volume, so no VM may start on it. It ends with that process's session. */

import { z } from "zod";

export const volumeHoldSchema = z.looseObject({
  /** As `pool/name`, which is also the record's key. */
  volume: z.string(),
  /** Completes "it is being …". */
  purpose: z.string(),
  /** False for a change that is safe under a running VM. */
  barsVms: z.boolean(),
  /** Also names the scratch volumes of this piece of work. */
  token: z.string(),
});
