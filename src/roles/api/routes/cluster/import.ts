/** Taking over a PVC cluster. */

import { importPvc } from "../../../../cluster/import/import.ts";
import { OUTCOMES } from "../../../../model/pvc_backup/outcomes.ts";
import { requireConfirmation } from "../../request/confirmation.ts";
import { checkDepth } from "../../request/json_shape.ts";
import { implement } from "../../request/route.ts";

export const clusterImportRoutes = [
  implement("cluster.import", async ({ cluster, params }) => {
    const { cluster_data, dry_run: dryRun, partial } = params;
    if (!dryRun) requireConfirmation(params);
    checkDepth(cluster_data, "The backup");
    const items = await importPvc(cluster, cluster_data, { dryRun, partial });
    const counts = OUTCOMES.map((outcome) => `${items.filter((item) => item.outcome === outcome).length} ${outcome}`);
    const opening = dryRun ? "Nothing was changed. An import would give:" : "The import is done:";
    return { message: `${opening} ${counts.join(", ")}.`, items };
  }),
];
