/** Every route. */

import type { Route } from "../request/route.ts";
import { auditRoutes } from "./access/audit.ts";
import { capacityRoutes } from "./cluster/capacity.ts";
import { eventRoutes } from "./cluster/events.ts";
import { clusterBackupRoutes } from "./cluster/backup.ts";
import { clusterImportRoutes } from "./cluster/import.ts";
import { catalogueRoutes } from "./provisioner/catalogue.ts";
import { faultRoutes } from "./cluster/faults.ts";
import { loginRoutes } from "./access/login.ts";
import { networkAclRoutes } from "./network/acls.ts";
import { networkLeaseRoutes } from "./network/leases.ts";
import { networkRoutes } from "./network/networks.ts";
import { metricsRoutes } from "./cluster/metrics.ts";
import { imageRoutes } from "./storage/images.ts";
import { nodeControlRoutes } from "./node/control.ts";
import { nodeRoutes } from "./node/nodes.ts";
import { ovaRoutes } from "./provisioner/ovas.ts";
import { provisioningRoutes } from "./provisioner/provisioning.ts";
import { rowRoutes } from "./cluster/rows.ts";
import { sriovRoutes } from "./network/sriov.ts";
import { statusRoutes } from "./cluster/status.ts";
import { storageRoutes } from "./storage/ceph.ts";
import { taskRoutes } from "./cluster/tasks.ts";
import { tokenRoutes } from "./access/tokens.ts";
import { vmBackupRoutes } from "./vm/backups.ts";
import { vmConsoleRoutes } from "./vm/consoles.ts";
import { vmControlRoutes } from "./vm/control.ts";
import { vmCreationRoutes } from "./vm/creation.ts";
import { vmDefinitionRoutes } from "./vm/definition.ts";
import { vmHardwareRoutes } from "./vm/hardware.ts";
import { vmMetaRoutes } from "./vm/meta.ts";
import { vmMirrorRoutes } from "./vm/mirrors.ts";
import { vmReceivingRoutes } from "./vm/receiving.ts";
import { vmSnapshotRoutes } from "./vm/snapshots.ts";
import { vmRoutes } from "./vm/vms.ts";

/** In the order of `SPECS`. */
export const ROUTES: readonly Route[] = [
  ...statusRoutes,
  ...loginRoutes,
  ...tokenRoutes,
  ...auditRoutes,
  ...eventRoutes,
  ...rowRoutes,
  ...faultRoutes,
  ...metricsRoutes,
  ...taskRoutes,
  ...capacityRoutes,
  ...clusterBackupRoutes,
  ...clusterImportRoutes,
  ...nodeRoutes,
  ...nodeControlRoutes,
  ...vmBackupRoutes,
  ...vmMirrorRoutes,
  ...vmReceivingRoutes,
  ...vmSnapshotRoutes,
  ...vmRoutes,
  ...vmDefinitionRoutes,
  ...vmCreationRoutes,
  ...imageRoutes,
  ...vmMetaRoutes,
  ...vmHardwareRoutes,
  ...vmControlRoutes,
  ...vmConsoleRoutes,
  ...catalogueRoutes,
  ...provisioningRoutes,
  ...ovaRoutes,
  ...sriovRoutes,
  ...networkRoutes,
  ...networkLeaseRoutes,
  ...networkAclRoutes,
  ...storageRoutes,
];
