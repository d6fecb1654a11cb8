/** A Ceph cluster that someone else runs. Bootstrap only makes sure that every node can use it. */

import { Refusal } from "../../model/refusal.ts";
import type { Deployment, Host, Setup } from "../plan/member.ts";
import { inParallel } from "../ssh/waiting.ts";

/** The start of a `ceph` command line. It gives up after a while, since `ceph` itself waits for ever. */
export function cephCommand({ file }: Pick<Setup, "file">): string[] {
  return ["timeout", "20", "ceph", "--id", file.external_ceph?.user ?? "admin"];
}

async function checkAccess(deployment: Deployment, { name, remote }: Host): Promise<void> {
  const { external_ceph, pool } = deployment.file;
  const ask = async (command: string[], action: string, keys: string): Promise<string> => {
    const { code, stdout, stderr } = await remote.attempt(command);
    if (code === 0) return stdout.trim();
    const reason = stderr.trim().split("\n").at(-1) || "there was no answer";
    throw new Refusal("failed", `${name} cannot ${action}: ${reason}. Check ${keys}.`);
  };
  const fsid = await ask(
    [...cephCommand(deployment), "fsid"],
    "log in to Ceph",
    "external_ceph.monitors, .fsid, .user and .key",
  );
  if (fsid !== external_ceph?.fsid) {
    throw new Refusal("failed", `${name} reaches the Ceph cluster ${fsid}, which is not external_ceph.fsid.`);
  }
  // This reads from OSDs, so it proves the way to them too.
  const list = ["timeout", "30", "rbd", "--id", "libvirt", "ls", pool.name];
  await ask(
    list,
    `read the pool ${pool.name} as client.libvirt`,
    "that the pool exists, and external_ceph.libvirt_key",
  );
}

export async function checkExternalCeph(deployment: Deployment): Promise<void> {
  await inParallel(deployment.members, (host) => checkAccess(deployment, host));
  deployment.report(`Every node reaches the pool ${deployment.file.pool.name} of the external Ceph`);
}
