/** The cluster that a VM is sent to, and what it has of that VM. */

import { z } from "zod";
import { checkApiUrl, type RemoteClient, type RemoteEndpoint } from "../../host/remote_api.ts";
import { type VmDetail, vmDetailSchema } from "../../model/backup/vm_detail.ts";
import type { Vm } from "../../model/records/vm.ts";
import { Refusal } from "../../model/refusal.ts";
import type { TaskRun } from "../task/task_kind.ts";
import { cannot } from "../vm/find.ts";

/** The first release of PVC that can receive. */
const OLDEST_VERSION = "0.9.101";

const FIRST_WITH_HOLES = "1.2.0";

const isBefore = (a: string, b: string): boolean => a.localeCompare(b, "en", { numeric: true }) < 0;

export interface Destination {
  url: string;
  api: RemoteClient;
  /** Left out, each volume goes to a pool of the same name as its own. */
  pool?: string;
  /** It takes a volume without its holes. */
  takesHoles: boolean;
}

export async function connect(task: TaskRun, endpoint: RemoteEndpoint, pool?: string): Promise<Destination> {
  const url = checkApiUrl(endpoint.url);
  const api = task.cluster.reachCluster({ ...endpoint, url }, task.signal);
  task.progress(0, 1, `Connecting to ${url}`);
  if (!String(Object(await api.find("root.get", {})).message).includes("PVC API")) {
    throw new Refusal("invalid", `${url} is not a PVC API. Give an address that ends in /api/v1.`);
  }
  const version = String(Object(await api.find("status.get", {})).pvc_version);
  if (!/^\d+\.\d+/.test(version) || isBefore(version, OLDEST_VERSION)) {
    throw new Refusal("invalid", `${url} runs version ${version}. Upgrade it to ${OLDEST_VERSION} or later.`);
  }
  return { url, api, pool: pool || undefined, takesHoles: !isBefore(version, FIRST_WITH_HOLES) };
}

/** Undefined if the destination does not have the VM. Refuses if it has one that is not a mirror of it. */
export async function mirrorAt({ url, api }: Destination, vm: Vm): Promise<VmDetail | undefined> {
  const reply = await api.find("vm.get", { vm: vm.name });
  if (reply === undefined) return undefined;
  const all = z.array(vmDetailSchema).safeParse(reply).data;
  if (!all) throw new Refusal("failed", `${url} describes VM "${vm.name}" in a form that cannot be read.`);
  // The name is taken as a pattern there.
  const there = all.find(({ name }) => name === vm.name);
  if (there && there.uuid !== vm.uuid) {
    throw cannot("send", vm, `${url} has another VM of that name. Rename one of them`);
  }
  if (there && there.state !== "mirror") {
    throw cannot(
      "send",
      vm,
      `at ${url} it is no mirror, but in the state ${there.state}. Remove it there to replace it`,
    );
  }
  return there;
}
