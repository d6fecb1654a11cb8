/** The cluster's own records: erasing them, backing them up and restoring them. */

import { makeBackup } from "../../../../cluster/cluster_backup/file.ts";
import { initializeCluster } from "../../../../cluster/cluster_backup/initialize.ts";
import { restoreBackup } from "../../../../cluster/cluster_backup/restore.ts";
import { requireConfirmation } from "../../request/confirmation.ts";
import { checkDepth } from "../../request/json_shape.ts";
import { implement } from "../../request/route.ts";

const MAX_NOTES = 50;

export const clusterBackupRoutes = [
  implement("cluster.initialize", async ({ cluster, params }) => {
    requireConfirmation(params);
    const erased = await initializeCluster(cluster, params);
    return { message: `The cluster is initialised.${erased > 0 ? ` Erased ${erased} records, and no volume.` : ""}` };
  }),
  implement("cluster.backup", ({ cluster, params }) => makeBackup(cluster, { withCatalogue: params.catalogue })),
  implement("cluster.restore", async ({ cluster, params }) => {
    requireConfirmation(params);
    checkDepth(params.cluster_data, "The backup");
    const { recordCount, hasCatalogue, notes } = await restoreBackup(cluster, params.cluster_data, {
      withCatalogue: params.catalogue,
    });
    const records = recordCount === 0 ? "No record differed" : `Wrote ${recordCount} records`;
    const lines = [`Restored the backup. ${records}${hasCatalogue ? ", and the catalogue is replaced" : ""}.`];
    if (notes.length > MAX_NOTES) notes.splice(MAX_NOTES, Infinity, `And ${notes.length - MAX_NOTES} more notes.`);
    return { message: [...lines, ...notes].join("\n") };
  }),
];
