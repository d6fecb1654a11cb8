/** A format that an earlier release stored a record in. */

import type { z } from "zod";
import type { Stored } from "../../../cluster/backup/stored.ts";

export interface EarlierFormat<T, Stored = unknown> {
  readonly format: number;
  /** While the cluster's level is no higher than this, records are still written in this format. */
  readonly lastLevel: number;
  readonly schema: z.ZodType<Stored>;
  toPresent(stored: Stored): T;
  fromPresent(value: T): Stored;
}
