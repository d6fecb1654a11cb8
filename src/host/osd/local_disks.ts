/** All that the work on OSDs does to this node's own disks. */

import * as devices from "./block_devices.ts";
import * as lvm from "./lvm.ts";
import * as osds from "./osd_disks.ts";

export const localDisks = { ...devices, ...lvm, ...osds };

export type Disks = typeof localDisks;
