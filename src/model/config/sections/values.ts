/** The kinds of value that keys of `pvc.conf` share. */

import { z } from "zod";

export const text = z.string().min(1);
export const port = z.coerce.number().int().min(1).max(65535);
export const seconds = z.number().positive();
export const count = z.number().int().nonnegative();
export const enabled = z.boolean().default(true);
/** For keys that PVC's files have, and that nothing here needs. */
export const unused = z.unknown().optional();
