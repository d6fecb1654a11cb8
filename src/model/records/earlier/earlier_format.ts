/** A format that an earlier release stored a record in. */

import type { z } from "zod";

export interface EarlierFormat<T, Old = unknown> {
  readonly format: number;
  /** While the cluster's level is no higher than this, records are still written in this format. */
  readonly lastLevel: number;
  readonly schema: z.ZodType<Old>;
  toPresent(stored: Old): T;
  fromPresent(value: T): Old;
}
