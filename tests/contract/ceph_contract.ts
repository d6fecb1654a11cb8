/** What the cluster relies on in Ceph. */

import { cloneRules } from "./ceph/clones.ts";
import { fencingRules } from "./ceph/fencing.ts";
import { poolRules } from "./ceph/pools.ts";
import type { CephSubject } from "./ceph/subject.ts";
import { volumeRules } from "./ceph/volumes.ts";
import type { Contract } from "./suite.ts";

export const cephContract: Contract<CephSubject> = { ...fencingRules, ...volumeRules, ...cloneRules, ...poolRules };
