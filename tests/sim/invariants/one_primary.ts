/**
 * No two primaries can write. This looks at what ZooKeeper commits and at which process sent it, and tells a primary's
 * write by what it changes, not by what its author believes.
 */

import { isDeepStrictEqual } from "node:util";
import type { ZkOp } from "../../../src/host/zookeeper/zookeeper.ts";
import { decodeRecord, keyOf, pathOf, ROOT_PATH } from "../../../src/store/collection.ts";
import { FAULTS, NODES, ONLY, PRIMARY, TASKS, VMS } from "../../../src/store/collections.ts";
import type { Process } from "../../twins/world.ts";
import type { Simulation } from "../simulation.ts";

const PRIMARY_PATH = pathOf(PRIMARY, ONLY);

export function watchPrimaries(simulation: Simulation): void {
  const { cluster, clock } = simulation;
  const terms: Process[] = [];

  const isOwnChange = (uuid: string, data: string, node: string): boolean => {
    const before = cluster.stored(VMS, uuid);
    if (before?.owner === node) return true;
    const after = decodeRecord(VMS, uuid, data);
    return before?.tpmSpare?.node === node && isDeepStrictEqual({ ...before, tpmSpare: 0 }, { ...after, tpmSpare: 0 });
  };

  const isOwnAdoption = (id: string, data: string, node: string): boolean => {
    const { name, params } = decodeRecord(TASKS, id, data);
    return name === "vm.adopt_firmware" && cluster.stored(VMS, String(params.uuid))?.owner === node;
  };

  /** A node daemon that is not primary writes only about its own node, its own VMs, and the spare TPM that it has. */
  const isPrimaryOnly = (write: ZkOp, node: string): boolean => {
    const { op, path } = write;
    const [collection, key] = path.slice(ROOT_PATH.length + 1).split("/");
    if (op === "check" || key === undefined) return false;
    if (collection === NODES.name) return key !== node;
    if (collection === VMS.name) return op === "set" && !isOwnChange(keyOf(path), write.data, node);
    if (collection === TASKS.name) return op !== "create" || !isOwnAdoption(keyOf(path), write.data, node);
    return collection === FAULTS.name;
  };

  const beginTerm = (primary: Process): void => {
    const index = terms.push(primary) - 1;
    // The old primary's lease on the addresses is one session long, and may have been renewed on a proof a third that old.
    clock.after(cluster.zooKeeper.sessionTimeoutMs * 1.4, () => {
      for (const { host, networks } of cluster.coordinators.map((name) => cluster.node(name))) {
        if (!networks.hasFloating || terms.slice(index).some((process) => process.host === host)) continue;
        simulation.violate("one primary", `${host.name} still has the floating addresses`);
      }
    });
  };

  cluster.zooKeeper.onCommit.push(({ ops, author }) => {
    if (author?.name !== "node") return;
    if (ops.some(({ op, path }) => op === "create" && path === PRIMARY_PATH)) return beginTerm(author);
    const primary = terms.at(-1);
    const write = primary && author !== primary && ops.find((op) => isPrimaryOnly(op, author.host.name));
    if (!write) return;
    simulation.violate("one primary", `${author.host.name} writes ${write.path} in the term of ${primary.host.name}`);
  });
}
