/** Records of which the cluster has one. */

import { z } from "zod";

export const settingsSchema = z.looseObject({ maintenance: z.boolean() });

/** It only ever rises. A cluster without this record is at level 1. */
export const levelSchema = z.looseObject({ level: z.number() });

/** Exists while the primary holds its ZooKeeper session. */
export const primarySchema = z.looseObject({ node: z.string(), term: z.number() });

/** Outlasts the primary. `successor` asks the primary to step down, and the others to let that node go first. */
export const electionSchema = z.looseObject({ term: z.number(), successor: z.string().nullable() });
