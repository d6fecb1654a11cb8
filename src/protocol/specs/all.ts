/** Every spec. Only the server loads them: clients take their types, and the rest from `operations.ts`. */

import { auditSpecs } from "./audit.ts";
import { capacitySpecs } from "./capacity.ts";
import { catalogueSpecs } from "./catalogue.ts";
import { clusterBackupSpecs } from "./cluster_backup.ts";
import { clusterImportSpecs } from "./cluster_import.ts";
import { eventSpecs } from "./events.ts";
import { faultSpecs } from "./faults.ts";
import { imageSpecs } from "./images.ts";
import { loginSpecs } from "./login.ts";
import { metricsSpecs } from "./metrics.ts";
import { networkAclSpecs } from "./network_acls.ts";
import { networkLeaseSpecs } from "./network_leases.ts";
import { networkSpecs } from "./networks.ts";
import { nodeControlSpecs } from "./node_control.ts";
import { nodeSpecs } from "./nodes.ts";
import { ovaSpecs } from "./ovas.ts";
import { provisioningSpecs } from "./provisioning.ts";
import { rowSpecs } from "./rows.ts";
import { sriovSpecs } from "./sriov.ts";
import { statusSpecs } from "./status.ts";
import { storageSpecs } from "./storage.ts";
import { taskSpecs } from "./tasks.ts";
import { tokenSpecs } from "./tokens.ts";
import { vmBackupSpecs } from "./vm_backups.ts";
import { vmConsoleSpecs } from "./vm_consoles.ts";
import { vmControlSpecs } from "./vm_control.ts";
import { vmCreationSpecs } from "./vm_creation.ts";
import { vmDefinitionSpecs } from "./vm_definition.ts";
import { vmMetaSpecs } from "./vm_meta.ts";
import { vmMirrorSpecs } from "./vm_mirrors.ts";
import { vmReceivingSpecs } from "./vm_receiving.ts";
import { vmSnapshotSpecs } from "./vm_snapshots.ts";
import { vmSpecs } from "./vms.ts";

/** Where two paths fit a request, the earlier one answers. */
export const SPECS = [
  ...statusSpecs,
  ...loginSpecs,
  ...tokenSpecs,
  ...auditSpecs,
  ...eventSpecs,
  ...rowSpecs,
  ...faultSpecs,
  ...metricsSpecs,
  ...taskSpecs,
  ...capacitySpecs,
  ...clusterBackupSpecs,
  ...clusterImportSpecs,
  ...nodeSpecs,
  ...nodeControlSpecs,
  ...vmBackupSpecs,
  ...vmMirrorSpecs,
  ...vmReceivingSpecs,
  ...vmSnapshotSpecs,
  ...vmSpecs,
  ...vmDefinitionSpecs,
  ...vmCreationSpecs,
  ...imageSpecs,
  ...vmMetaSpecs,
  ...vmControlSpecs,
  ...vmConsoleSpecs,
  ...catalogueSpecs,
  ...provisioningSpecs,
  ...ovaSpecs,
  ...sriovSpecs,
  ...networkSpecs,
  ...networkLeaseSpecs,
  ...networkAclSpecs,
  ...storageSpecs,
] as const;
