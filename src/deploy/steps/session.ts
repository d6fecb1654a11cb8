/** One run of a command that works on the hosts: its cluster file, its SSH connections, and what it found there. */

import type { ClusterFile } from "../../model/config/cluster_file.ts";
import { messageOf, Refusal } from "../../model/refusal.ts";
import { type Member, membersOf } from "../plan/member.ts";
import type { DebianPackage } from "../package/deb.ts";
import { checkPvcOverrides } from "../services/pvc_config.ts";
import { type Remote, SshRemote } from "../ssh/remote.ts";
import { inParallel } from "../ssh/waiting.ts";
import { type Survey, surveyHost } from "./survey.ts";

export interface Session {
  file: ClusterFile;
  /** The `pvc` to install. */
  program: DebianPackage;
  remoteOf(name: string): Remote;
  report(line: string): void;
}

/** A host is connected to when it is first needed. */
export async function openSession(options: Omit<Session, "remoteOf">): Promise<Session & AsyncDisposable> {
  const { nodes, ssh } = options.file;
  // Not under TMPDIR: a socket's path must be short.
  const sockets = await Deno.makeTempDir({ dir: "/tmp", prefix: "pvc-ssh-" });
  const remotes = new Map(nodes.map((node) => [node.name, new SshRemote(node, ssh, sockets)]));
  return {
    ...options,
    remoteOf: (name) => remotes.get(name)!,
    async [Symbol.asyncDispose]() {
      await Promise.allSettled([...remotes.values()].map((remote) => remote.close()));
      await Deno.remove(sockets, { recursive: true });
    },
  };
}

export function surveyHosts(session: Session, members: Member[] = membersOf(session.file)): Promise<Survey[]> {
  const { file, remoteOf, report } = session;
  checkPvcOverrides({ file, members });
  report(`Checking ${members.map(({ name }) => name).join(", ")}`);
  return inParallel(members, (member) => surveyHost(remoteOf(member.name), file, member));
}

export function refuseIfAny(reasons: readonly string[]): void {
  if (reasons.length > 0) throw new Refusal("invalid", reasons.join("\n"));
}

/** Runs the part of a command that only looks. `action` completes "Cannot …". */
export async function beforeAnyChange<Result>(action: string, look: () => Promise<Result>): Promise<Result> {
  try {
    return await look();
  } catch (error) {
    throw new Refusal("invalid", `Cannot ${action}. Nothing was changed.\n${messageOf(error)}`);
  }
}
