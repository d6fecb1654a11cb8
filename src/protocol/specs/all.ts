/** Every spec. Only the server loads them: clients take their types, and the rest from `operations.ts`. */

import { auditSpecs } from "./access/audit.ts";
import { capacitySpecs } from "./cluster/capacity.ts";
import { catalogueSpecs } from "./provisioner/catalogue.ts";
import { clusterBackupSpecs } from "./cluster/backup.ts";
import { clusterImportSpecs } from "./cluster/import.ts";
import { eventSpecs } from "./cluster/events.ts";
import { faultSpecs } from "./cluster/faults.ts";
import { imageSpecs } from "./storage/images.ts";
import { loginSpecs } from "./access/login.ts";
import { metricsSpecs } from "./cluster/metrics.ts";
import { networkAclSpecs } from "./network/acls.ts";
import { networkLeaseSpecs } from "./network/leases.ts";
import { networkSpecs } from "./network/networks.ts";
import { nodeControlSpecs } from "./node/control.ts";
import { nodeSpecs } from "./node/nodes.ts";
import { ovaSpecs } from "./provisioner/ovas.ts";
import { provisioningSpecs } from "./provisioner/provisioning.ts";
import { rowSpecs } from "./cluster/rows.ts";
import { sriovSpecs } from "./network/sriov.ts";
import { statusSpecs } from "./cluster/status.ts";
import { storageSpecs } from "./storage/ceph.ts";
import { taskSpecs } from "./cluster/tasks.ts";
import { tokenSpecs } from "./access/tokens.ts";
import { vmBackupSpecs } from "./vm/backups.ts";
import { vmConsoleSpecs } from "./vm/consoles.ts";
import { vmControlSpecs } from "./vm/control.ts";
import { vmCreationSpecs } from "./vm/creation.ts";
import { vmDefinitionSpecs } from "./vm/definition.ts";
import { vmHardwareSpecs } from "./vm/hardware.ts";
import { vmMetaSpecs } from "./vm/meta.ts";
import { vmMirrorSpecs } from "./vm/mirrors.ts";
import { vmReceivingSpecs } from "./vm/receiving.ts";
import { vmSnapshotSpecs } from "./vm/snapshots.ts";
import { vmSpecs } from "./vm/vms.ts";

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
  ...vmHardwareSpecs,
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
