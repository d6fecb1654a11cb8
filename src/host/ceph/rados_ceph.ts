/** The real Ceph, through librados and librbd. Nothing is loaded or connected until the first call. */

import { resolve } from "node:path";
import { LANES } from "../../ffi/ceph/lane.ts";
import type { Config } from "../../model/config/config.ts";
import type { Admit, Ceph } from "./ceph.ts";
import { RadosClient } from "./rados_client.ts";
import { radosClones } from "./rados_clones.ts";
import { radosCluster } from "./rados_cluster.ts";
import { RadosConnection } from "./rados_connection.ts";
import { radosFencing } from "./rados_fencing.ts";
import { radosOsds } from "./rados_osds.ts";
import { radosPools } from "./rados_pools.ts";
import { radosSnapshots } from "./rados_snapshots.ts";
import { radosVolumes } from "./rados_volumes.ts";

type CephConfig = {
  path: Pick<Config["path"], "ceph_directory">;
  ceph: Pick<Config["ceph"], "ceph_config_file" | "ceph_keyring_file">;
};

/** How this node, and the programs that it runs, sign in to Ceph. */
export interface CephAccess {
  configFile: string;
  keyringFile: string;
  /** Without the prefix `client.`. */
  user: string;
}

export function cephAccess({ path, ceph }: CephConfig): CephAccess {
  return {
    configFile: resolve(path.ceph_directory, ceph.ceph_config_file),
    keyringFile: resolve(path.ceph_directory, ceph.ceph_keyring_file),
    user: /\bclient\.([^/]+)\.keyring$/.exec(ceph.ceph_keyring_file)?.[1] ?? "admin",
  };
}

/** For a program that uses librbd. Without a timeout, a write to a full pool would wait for ever. */
export function programEnvironment(
  { configFile, keyringFile }: CephAccess,
  { timeoutSeconds = 30 } = {},
): Record<string, string> {
  const options = [
    `--keyring=${keyringFile}`,
    `--rados_osd_op_timeout=${timeoutSeconds}`,
    "--client_mount_timeout=15",
    "--rbd_cache=false",
  ];
  return { CEPH_CONF: configFile, CEPH_ARGS: options.join(" ") };
}

/** Times are in seconds. Left to its defaults, a client waits for ever, and for 30 s on a dead monitor. */
const SETTINGS = {
  client_mount_timeout: "10",
  rados_mon_op_timeout: "15",
  rados_osd_op_timeout: "30",
  mon_client_ping_interval: "1",
  mon_client_ping_timeout: "4",
  mon_client_hunt_interval: "1",
  mon_client_hunt_interval_max_multiple: "3",
  // A cache would cost memory, and would report a write as done before Ceph has it.
  rbd_cache: "false",
  rbd_disable_zero_copy_writes: "true",
  // A volume whose removed snapshot still has clones waits in the trash, and goes with the last of them.
  rbd_move_parent_to_trash_on_remove: "true",
  admin_socket: "",
  log_file: "",
};

/** A fence follows a death, perhaps of the monitor in use. So it tries them all at once, and leaves a silent one soon. */
const FENCING_SETTINGS = {
  client_mount_timeout: "3",
  rados_mon_op_timeout: "5",
  mon_client_ping_interval: "0.5",
  mon_client_ping_timeout: "1.5",
  mon_client_hunt_parallel: "0",
  mon_client_hunt_interval: "0.5",
  mon_client_hunt_interval_max_multiple: "2",
};

export function radosCeph(config: CephConfig): Ceph {
  const { configFile, keyringFile, user } = cephAccess(config);
  const common = { configFile, user: `client.${user}` };
  const settings = { ...SETTINGS, keyring: keyringFile };
  const general = new RadosConnection({ ...common, settings, commandLane: LANES.commands, volumeLane: LANES.volumes });
  const fencing = new RadosConnection({
    ...common,
    settings: { ...settings, ...FENCING_SETTINGS },
    commandLane: LANES.fencing,
    volumeLane: LANES.volumes,
  });
  const admitting = (admit?: Admit): Ceph => {
    const client = new RadosClient(general, admit);
    return {
      fencing: radosFencing(new RadosClient(fencing, admit), client),
      volumes: radosVolumes(client),
      snapshots: radosSnapshots(client),
      clones: radosClones(client),
      cluster: radosCluster(client),
      pools: radosPools(client),
      osds: radosOsds(client),
      admitting,
      close: async () => void await Promise.all([general.close(), fencing.close()]),
    };
  };
  return admitting();
}
