/** Waits for a VM's owner to carry out a request. */

import { stateWord, type Vm, type VmStatus } from "../../model/records/vm.ts";
import { messageOf, Refusal } from "../../model/refusal.ts";
import { sentences } from "../../model/text/sentences.ts";
import { failureOf, mayBeRunning, ownerStatus } from "../../policy/vm_state.ts";
import { VM_STATUS, VMS } from "../../store/collections.ts";
import type { Cluster } from "../cluster.ts";
import { whyNodeIsDown } from "../node/find.ts";

/** How long one obstacle may stand before the caller is told. It is enough for a daemon or libvirtd to restart. */
const STALL_MS = 30_000;
const START_TIMEOUT_MS = 10 * 60_000;
const MOVE_TIMEOUT_MS = 12 * 3_600_000;

/** True when it is done, a reason when it has failed, and undefined until then. */
type Judge = (vm: Vm, status: VmStatus | undefined) => true | string | undefined;

function obstacleTo({ store }: Cluster, uuid: string): string | undefined {
  if (!store.isCurrent) return "this node has lost ZooKeeper";
  const vm = store.get(VMS, uuid);
  const down = vm && whyNodeIsDown(store, vm.owner);
  return down ? `its node ${vm.owner} ${down}` : vm && ownerStatus(vm, store.get(VM_STATUS, uuid))?.reason || undefined;
}

async function awaitOutcome(
  cluster: Cluster,
  asked: Vm,
  action: string,
  timeoutMs: number,
  judge: Judge,
  signal?: AbortSignal,
): Promise<Vm> {
  const { store, clock } = cluster;
  const failed = (reason: string): Refusal =>
    new Refusal("failed", sentences(`VM "${asked.name}" did not ${action}: ${reason}`));
  const look = (): Vm | undefined => {
    const vm = store.get(VMS, asked.uuid);
    if (!vm) throw failed("it has been removed");
    // After a lost reply, the cache can be behind the request for a moment.
    const verdict = vm.request < asked.request ? undefined : judge(vm, store.get(VM_STATUS, vm.uuid));
    if (typeof verdict === "string") throw failed(verdict);
    return verdict && vm;
  };
  const beganMs = clock.monotonicMs();
  for (let unhinderedAtMs = beganMs;;) {
    const done = await store.waitFor(look, { timeoutMs: 1000, signal });
    if (done) return done;
    const obstacle = obstacleTo(cluster, asked.uuid);
    const nowMs = clock.monotonicMs();
    if (obstacle === undefined) unhinderedAtMs = nowMs;
    if (nowMs - unhinderedAtMs < STALL_MS && nowMs - beganMs < timeoutMs) continue;
    throw failed(
      sentences(
        obstacle ?? `${timeoutMs / 1000} s have passed`,
        "The request stands, and is carried out when it can be",
      ),
    );
  }
}

const judgeRunning: Judge = (vm, status) => {
  if (vm.wanted !== "start") return `a later request set it to ${stateWord(vm)}`;
  const own = ownerStatus(vm, status);
  if (own?.phase === "failed") return failureOf(vm, status);
  const booted = (own?.phase === "running" || own?.phase === "migrating") &&
    (own.boot?.request ?? 0) >= vm.restartRequest;
  return booted && own.request >= vm.request ? true : undefined;
};

function powerTimeoutMs({ config }: Cluster): number {
  return config.timer.vm_shutdown_timeout * 1000 + START_TIMEOUT_MS;
}

/** `asked` is the record as the request wrote it. */
export function untilRunning(cluster: Cluster, asked: Vm, signal?: AbortSignal): Promise<Vm> {
  return awaitOutcome(cluster, asked, "start", powerTimeoutMs(cluster), judgeRunning, signal);
}

export function untilOff(cluster: Cluster, asked: Vm, signal?: AbortSignal): Promise<Vm> {
  return awaitOutcome(cluster, asked, "stop", powerTimeoutMs(cluster), (vm, status) => {
    if (vm.wanted === "start") return "a later request started it";
    return mayBeRunning(status) ? undefined : true;
  }, signal);
}

/** For work that cannot go on before the VM is off. A node that does not stop it counts as an outage, to be waited out. */
export async function untilSurelyOff(cluster: Cluster, asked: Vm, signal: AbortSignal): Promise<void> {
  await untilOff(cluster, asked, signal).catch((error) => {
    throw new Refusal("unavailable", messageOf(error));
  });
}

/** Resolves when the VM is on its target and, if it should run, runs there. */
export function untilMoved(cluster: Cluster, asked: Vm, signal?: AbortSignal): Promise<Vm> {
  const target = asked.move?.target ?? asked.owner;
  // A move that a task takes over may be older than the VM's newest request.
  const request = asked.move?.request ?? asked.request;
  return awaitOutcome(cluster, asked, `move to ${target}`, MOVE_TIMEOUT_MS, (vm, status) => {
    if (asked.move && vm.move?.request === request) return undefined;
    if (vm.owner === target) {
      const verdict = vm.wanted === "start" ? judgeRunning(vm, status) : true;
      return typeof verdict === "string" ? `it is there, but does not start: ${verdict}` : verdict;
    }
    if (status?.moveFailure?.request === request) {
      return sentences(status.moveFailure.reason, `It stays on ${vm.owner}`);
    }
    // The two records change together, but reach the cache one after the other.
    return vm.epoch === asked.epoch && vm.request === asked.request ? undefined : `it is on ${vm.owner} now`;
  }, signal);
}
