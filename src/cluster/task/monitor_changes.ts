/** Ceph's monitors obey a blocklisted client, so barring a task's runner does not stop its changes to OSDs and pools. */

import type { Ceph } from "../../host/ceph/ceph.ts";

/** A view of `ceph` in which each such change awaits `check` first, and fails with its error. */
export function checkingMonitorChanges(ceph: Ceph, check: () => Promise<void>): Ceph {
  const { osds, pools } = ceph;
  const checked = <Args extends unknown[], Result>(change: (...args: Args) => Promise<Result>) => {
    return async (...args: Args): Promise<Result> => {
      await check();
      return change(...args);
    };
  };
  return {
    ...ceph,
    osds: {
      ...osds,
      setIn: checked(osds.setIn),
      place: checked(osds.place),
      markDown: checked(osds.markDown),
      register: checked(osds.register),
      destroy: checked(osds.destroy),
      purge: checked(osds.purge),
    },
    pools: { ...pools, create: checked(pools.create), setPgs: checked(pools.setPgs), remove: checked(pools.remove) },
  };
}
