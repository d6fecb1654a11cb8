/** Every route. */

import type { Route } from "../request/route.ts";
import { auditRoutes } from "./audit.ts";
import { capacityRoutes } from "./capacity.ts";
import { eventRoutes } from "./events.ts";
import { clusterBackupRoutes } from "./cluster_backup.ts";
import { clusterImportRoutes } from "./cluster_import.ts";
import { catalogueRoutes } from "./catalogue.ts";
import { faultRoutes } from "./faults.ts";
import { loginRoutes } from "./login.ts";
import { networkAclRoutes } from "./network_acls.ts";
import { networkLeaseRoutes } from "./network_leases.ts";
import { networkRoutes } from "./networks.ts";
import { metricsRoutes } from "./metrics.ts";
import { imageRoutes } from "./images.ts";
import { nodeControlRoutes } from "./node_control.ts";
import { nodeRoutes } from "./nodes.ts";
import { ovaRoutes } from "./ovas.ts";
import { provisioningRoutes } from "./provisioning.ts";
import { rowRoutes } from "./rows.ts";
import { sriovRoutes } from "./sriov.ts";
import { statusRoutes } from "./status.ts";
import { storageRoutes } from "./storage.ts";
import { taskRoutes } from "./tasks.ts";
import { tokenRoutes } from "./tokens.ts";
import { vmBackupRoutes } from "./vm_backups.ts";
import { vmConsoleRoutes } from "./vm_consoles.ts";
import { vmControlRoutes } from "./vm_control.ts";
import { vmCreationRoutes } from "./vm_creation.ts";
import { vmDefinitionRoutes } from "./vm_definition.ts";
import { vmMetaRoutes } from "./vm_meta.ts";
import { vmMirrorRoutes } from "./vm_mirrors.ts";
import { vmReceivingRoutes } from "./vm_receiving.ts";
import { vmSnapshotRoutes } from "./vm_snapshots.ts";
import { vmRoutes } from "./vms.ts";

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
