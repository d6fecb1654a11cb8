/** Keeps one block of /etc/hosts, so that nodes find each other with no DNS. */

import { domainOf } from "../../model/config/cluster_file.ts";
import { SYSTEM_NETWORKS } from "../../model/config/node_identity.ts";
import { coordinatorsOf, fullName, type Setup } from "../plan/member.ts";

const BEGIN = "# BEGIN pvc cluster bootstrap";
const END = "# END pvc cluster bootstrap";

/** The block goes first, so that it wins over Debian's line for 127.0.1.1. Every other line is kept. */
export function withClusterHosts(existing: string, { file, members, secrets }: Setup): string {
  const lines = members.flatMap((member) =>
    SYSTEM_NETWORKS.map((network) => {
      const shortName = network === "cluster" ? ` ${member.name}` : "";
      return `${member.addresses[network]} ${fullName(file, member, network)}${shortName}`;
    })
  );
  // VMs' XML goes on naming the monitors of its day, so the name of one that has left leads to one that is there.
  const monitor = coordinatorsOf({ members }).map(({ addresses }) => addresses.storage).sort()[0];
  const former = (secrets.formerCoordinators ?? []).filter((name) => !members.some((member) => member.name === name))
    .map((name) => `${monitor} ${name}.${domainOf(file, "storage")}`);
  return [BEGIN, ...lines, ...former, END, existing.replace(new RegExp(`^${BEGIN}\n[^]*?^${END}\n?`, "m"), "")].join(
    "\n",
  );
}
