/** States, as a word with a dot of its colour. */

import type { NetworkReply } from "../../protocol/replies/network.ts";
import type { NodeReply } from "../../protocol/replies/node.ts";
import type { VmRow } from "../../protocol/replies/rows.ts";
import type { TaskReply } from "../../protocol/replies/task.ts";
import { nodes } from "../data/live.ts";
import type { Children } from "./layout.tsx";

export type Tone = "good" | "warn" | "bad" | "busy" | "idle";
export type Look = readonly [word: string, tone: Tone];

export function Badge({ look: [word, tone] }: { look: Look }) {
  return <span class={`badge ${tone}`}>{word}</span>;
}

export function Tag({ children }: Children) {
  return <span class="tag">{children}</span>;
}

const VM_STATES: Record<string, Look> = {
  start: ["Running", "good"],
  stop: ["Stopped", "idle"],
  disable: ["Disabled", "idle"],
  mirror: ["Mirror", "idle"],
  fail: ["Failed", "bad"],
  restart: ["Restarting", "busy"],
  shutdown: ["Shutting down", "busy"],
  migrate: ["Migrating", "busy"],
  unmigrate: ["Migrating", "busy"],
  provision: ["Provisioning", "busy"],
  import: ["Importing", "busy"],
  restore: ["Restoring", "busy"],
  delete: ["Removing", "busy"],
};

/** A VM's state is what is wanted of it, so `start` alone does not show that it runs. */
export function ownLook({ state, phase }: VmRow): Look {
  if (state === "start" && phase !== "running") return [phase === "recovering" ? "Recovering" : "Starting", "busy"];
  if (state === "stop" && ["running", "stopping"].includes(phase)) return ["Stopping", "busy"];
  return VM_STATES[state] ?? [state, "idle"];
}

/** The records of a VM on a dead node still say that it runs. */
export function vmLook(vm: VmRow): Look {
  const isDown = ["dead", "fenced"].includes(nodes.value?.get(vm.node)?.daemon_state ?? "");
  return vm.state === "start" && isDown ? ["Node down", "bad"] : ownLook(vm);
}

const DAEMON_STATES: Record<string, Look> = {
  init: ["Starting", "busy"],
  shutdown: ["Stopping", "busy"],
  stop: ["Daemon stopped", "warn"],
  dead: ["Dead", "bad"],
  fenced: ["Fenced", "bad"],
};

const DOMAIN_STATES: Record<string, Look> = {
  ready: ["Ready", "good"],
  flush: ["Flushing", "busy"],
  flushed: ["Flushed", "warn"],
  unflush: ["Readying", "busy"],
};

export function nodeLook({ daemon_state, domain_state }: NodeReply): Look {
  return DAEMON_STATES[daemon_state] ?? DOMAIN_STATES[domain_state] ?? [domain_state, "idle"];
}

export const TASK_LOOKS: Record<TaskReply["state"], Look> = {
  PENDING: ["Waiting", "idle"],
  RUNNING: ["Running", "busy"],
  SUCCESS: ["Done", "good"],
  FAILURE: ["Failed", "bad"],
};

/** A failed task's `status` words its remedy for a command line. */
export function statusOf({ reason, status }: TaskReply): string {
  return reason ?? status;
}

export function healthLook(health: number | "N/A"): Look {
  if (health === "N/A") return ["Unknown", "idle"];
  return [`${health}%`, health > 90 ? "good" : health > 50 ? "warn" : "bad"];
}

export function networkLook({ problems }: NetworkReply): Look {
  return problems ? [`Problem on ${Object.keys(problems).join(", ")}`, "bad"] : ["Ready", "good"];
}
