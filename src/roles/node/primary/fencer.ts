/**
 * Takes one node through its fence.
 *
 *     deciding  the node can record no start; its power is cut, if its BMC answers
 *     cutting   its storage addresses are blocklisted
 *     fenced    it can write to no volume, and its VMs may be recovered
 *     lifting   it is back and runs none of its old VMs; its blocklist is lifted
 *
 * Each phase is in the node's record, so the next primary goes on where this one stopped.
 */

import { settledAfterItsTask } from "../../../cluster/node/domain_state.ts";
import { beginFence } from "../../../cluster/node/fence.ts";
import { beginReady } from "../../../cluster/node/ready.ts";
import { whyNodeIsDown } from "../../../cluster/node/find.ts";
import { withDeadline } from "../../../host/clock.ts";
import { Loop } from "../../../host/loop.ts";
import type { Fence, NodeRecord } from "../../../model/records/node.ts";
import { messageOf } from "../../../model/refusal.ts";
import { fenceEvicts, footprintsOf, migrationTarget } from "../../../policy/vm_state.ts";
import { MEMBERS, NODE_STATUS, NODES, VM_STATUS, VMS } from "../../../store/collections.ts";
import { fitCoordinators } from "../../../store/leadership.ts";
import type { Reader, Transaction } from "../../../store/transaction.ts";
import { presentVerdict, type PrimaryContext, recordOwnAct } from "./duty.ts";
import { cutPower } from "./power_cut.ts";
import { planRecovery } from "./recovery.ts";

const POLL_MS = 500;
const BMC_RETRY_MS = 10_000;
/** How long a node gets to destroy the copies that a stray entry has broken. Meanwhile no silence can fence it. */
const STRAY_PATIENCE_MS = 10_000;
const MARK_DOWN_PATIENCE_MS = 2000;
/** The blocklist is set again at this interval, in case someone has lifted it or an earlier primary did so late. */
const BLOCKLIST_REPEAT_MS = 30_000;
/** ZooKeeper may need the node for its quorum. No cut could then be recorded, and each boot would bring another. */
const MAX_UNSETTLED_CUTS = 2;

export class Fencer {
  readonly #context: PrimaryContext;
  readonly #name: string;
  readonly #loop: Loop;
  #bmcTriedMs = -Infinity;
  #blocklistedMs = -Infinity;
  /** The node's status record when this primary first saw the present fence. A later one is a sign of life. */
  #statusAtFence: { fenceId: number; entry: unknown } | undefined;

  /** When this primary first saw the present fence for a stray entry. */
  #straySince: { fenceId: number; atMs: number } | undefined;

  constructor(context: PrimaryContext, name: string) {
    this.#context = context;
    this.#name = name;
    this.#loop = new Loop(context, `Fencing ${name}`, () => this.#pass());
  }

  wake(): void {
    this.#loop.wake();
  }

  stop(): Promise<void> {
    return this.#loop.stop();
  }

  async #pass(): Promise<number | undefined> {
    const node = this.#context.store.get(NODES, this.#name);
    if (!node) return;
    const { fence } = node;
    if (!fence) return void await (this.#isDead() ? this.#declareDead() : this.#settleDomainState(node));
    if (this.#name === this.#context.node) return void await this.#callOffOwnFence(fence);
    if (fence.phase === "deciding") await this.#decide(node, fence);
    else if (fence.phase === "cutting") await this.#cutOff(node, fence, { isOff: false });
    else if (fence.phase === "fenced") await this.#keepFenced(node, fence);
    else if (fence.stray && !this.#isClean(fence)) await this.#giveUpIfOverdue(fence);
    else await this.#lift(node, fence);
    return POLL_MS;
  }

  /** A primary cannot fence itself. With no other fit coordinator, call the fence off. */
  async #callOffOwnFence(fence: Fence): Promise<void> {
    if ((fence.phase !== "deciding" && !fence.stray) || fitCoordinators(this.#context.store).length > 0) return;
    await this.#update(fence, null, "no other coordinator can carry it out");
  }

  #isDead(): boolean {
    return presentVerdict(this.#context).dead.includes(this.#name);
  }

  async #declareDead(): Promise<void> {
    const { term, log } = this.#context;
    const why = "it has missed all its keepalives and saving throws";
    const declared = await term.transact((transaction) => {
      const node = transaction.get(NODES, this.#name);
      // Reading the status makes a keepalive that arrives at the last moment defeat the commit.
      transaction.get(NODE_STATUS, this.#name);
      if (!node || node.fence || !this.#isDead()) return false;
      recordOwnAct(this.#context, transaction, { action: "node.dead", target: node.name, message: `Dead: ${why}` });
      return beginFence(transaction, node, { manual: false });
    });
    if (declared) log.warn(`Node ${this.#name}: run -> dead: ${why}`);
  }

  async #decide(node: NodeRecord, fence: Fence): Promise<void> {
    const { store, term, clock, connectBmc, log } = this.#context;
    const entry = store.entry(NODE_STATUS, node.name);
    if (this.#statusAtFence?.fenceId !== fence.id) this.#statusAtFence = { fenceId: fence.id, entry };
    if (!fence.manual && !this.#isDead()) {
      // A node that has stopped is never declared dead, so it has said so since, perhaps under an earlier primary.
      const hasStopped = entry?.value?.daemonState === "stop" && fence.problem === null;
      if (hasStopped || entry !== this.#statusAtFence.entry) await this.#update(fence, null, "it has spoken again");
      return;
    }
    if (fence.problem !== null && clock.monotonicMs() - this.#bmcTriedMs < BMC_RETRY_MS) return;
    const bmc = node.bmc && connectBmc(node.bmc);
    const problem = !bmc
      ? "it has no BMC"
      : fence.unsettledCuts >= MAX_UNSETTLED_CUTS
      ? "its power is left on, because ZooKeeper was lost each time that it was cut"
      : await term.act(clock, (transaction) => this.#noteCut(transaction, fence), () => cutPower(clock, bmc));
    this.#bmcTriedMs = clock.monotonicMs();
    try {
      const cutting = await this.#afterPowerCut(fence, problem);
      if (cutting) await this.#cutOff(node, cutting, { isOff: cutting.powerCut });
    } finally {
      // Whatever else failed: ZooKeeper or Ceph may need this very node for their quorum.
      if (problem === null) {
        await bmc?.setPower("on").catch((error) =>
          log.warn(`Cannot switch ${node.name} on again: ${messageOf(error)}`)
        );
      }
    }
  }

  #noteCut(transaction: Transaction, fence: Fence): boolean {
    const node = transaction.get(NODES, this.#name);
    if (!node?.fence || !this.#isUnchanged(transaction, fence)) return false;
    transaction.put(NODES, node.name, { ...node, fence: { ...node.fence, unsettledCuts: fence.unsettledCuts + 1 } });
    return true;
  }

  /** Resolves to the fence if it goes on. */
  async #afterPowerCut(fence: Fence, problem: string | null): Promise<Fence | undefined> {
    const { config } = this.#context;
    const { successful_fence, failed_fence } = config.fencing.actions;
    const powerCut = problem === null;
    const { unsettledCuts } = fence;
    if (!powerCut && failed_fence !== "migrate") {
      const why = `${problem}, and failed_fence is none, so its VMs stay where they are`;
      return void await this.#update(fence, () => ({ manual: false, problem: why, unsettledCuts }), why);
    }
    if (!powerCut && !fence.manual && !this.#isDead()) {
      return void await this.#update(fence, () => ({ unsettledCuts }), "it is no longer known to be dead");
    }
    const recover = !powerCut || successful_fence === "migrate";
    const changes = (reader: Reader): Partial<Fence> => ({
      phase: "cutting",
      powerCut,
      recover,
      problem: null,
      evicted: this.#evicted(reader, powerCut),
    });
    return await this.#update(fence, changes, problem ?? "its BMC shows the power off");
  }

  #evicted(reader: Reader, powerCut: boolean): string[] {
    // Nothing says where a VM whose record is lost may run.
    const lost = this.#context.store.damaged().filter(({ collection, key }) =>
      collection === VMS && !reader.list(VMS).some(({ uuid }) => uuid === key)
    );
    return reader.list(VMS).filter((vm) => {
      const status = reader.get(VM_STATUS, vm.uuid);
      const isHere = vm.owner === this.#name || migrationTarget(vm, status) === this.#name;
      return isHere && fenceEvicts({ powerCut }, footprintsOf(vm, status));
    }).map((vm) => vm.uuid).concat(lost.map(({ key }) => key));
  }

  /** `isOff` is true only between this primary's own power cut and its switching on. Ceph must not be told so later. */
  async #cutOff(node: NodeRecord, fence: Fence, { isOff }: { isOff: boolean }): Promise<void> {
    const { ceph, clock, log } = this.#context;
    try {
      await this.#blocklist(node, fence);
    } catch (error) {
      const problem = `Ceph has not blocklisted it (${messageOf(error)})`;
      if (fence.problem !== problem) await this.#update(fence, () => ({ problem }), problem);
      return;
    }

    const markedDown = isOff &&
      ceph.fencing.markHostDown(node.name, { poweredOff: true }).catch((error) =>
        log.warn(`Cannot mark the OSDs of ${node.name} down: ${messageOf(error)}`)
      );
    // A start that comes first would send its requests to the dead OSDs, and wait for a timeout.
    if (markedDown) await withDeadline(clock, MARK_DOWN_PATIENCE_MS, markedDown, () => new Error()).catch(() => {});
    await Promise.all([
      this.#update(fence, () => ({ phase: "fenced", problem: null }), "Ceph has blocklisted it"),
      markedDown,
    ]);
  }

  async #blocklist({ storageAddresses }: NodeRecord, fence: Fence): Promise<void> {
    const { ceph, term, clock } = this.#context;
    await term.act(
      clock,
      (t) => this.#isUnchanged(t, fence),
      () => Promise.all(storageAddresses.map((a) => ceph.fencing.blocklist(a))),
    );
    this.#blocklistedMs = clock.monotonicMs();
  }

  #isClean(fence: Fence): boolean {
    const { store } = this.#context;
    return !!store.get(MEMBERS, this.#name) && store.get(NODE_STATUS, this.#name)?.cleanForFence === fence.id;
  }

  /** Nothing rests on a fence for a stray entry, so it can be called off. The entry stays. */
  async #giveUpIfOverdue(fence: Fence): Promise<void> {
    const nowMs = this.#context.clock.monotonicMs();
    if (this.#straySince?.fenceId !== fence.id) this.#straySince = { fenceId: fence.id, atMs: nowMs };
    if (nowMs - this.#straySince.atMs < STRAY_PATIENCE_MS) return;
    await this.#update(fence, null, "it has not destroyed its copies, so it stays on the blocklist");
  }

  async #keepFenced(node: NodeRecord, fence: Fence): Promise<void> {
    const { store, clock, config } = this.#context;
    // The VMs that can be recovered are, first. Any others start where they were.
    if (
      this.#isClean(fence) &&
      !planRecovery(config, store).moves.some(({ guest }) => store.get(VMS, guest.uuid)?.owner === node.name)
    ) {
      await this.#update(fence, () => ({ phase: "lifting" }), "it runs none of its old VMs");
    } else if (clock.monotonicMs() - this.#blocklistedMs > BLOCKLIST_REPEAT_MS) await this.#blocklist(node, fence);
  }

  async #lift({ storageAddresses }: NodeRecord, fence: Fence): Promise<void> {
    const { ceph, term, clock } = this.#context;
    await term.act(
      clock,
      (t) => this.#isUnchanged(t, fence),
      () => Promise.all(storageAddresses.map((a) => ceph.fencing.unblocklist(a))),
    );
    await this.#update(fence, null, "Ceph has let it back in", { isLifted: true });
  }

  async #settleDomainState(node: NodeRecord): Promise<void> {
    const { store, term } = this.#context;
    if (!settledAfterItsTask(store, node.name)) return await this.#readyIfReturned(node);
    await term.transact((transaction) => {
      const settled = settledAfterItsTask(transaction, node.name);
      if (settled) transaction.put(NODES, node.name, settled);
    });
  }

  async #readyIfReturned({ reboot }: NodeRecord): Promise<void> {
    if (reboot !== "back") return;
    await this.#context.term.transact((transaction) => {
      const node = transaction.get(NODES, this.#name);
      if (node?.reboot !== "back" || whyNodeIsDown(transaction.unchecked, node.name) !== null) return;
      beginReady(this.#context, transaction, node, "cluster");
    });
  }

  #isUnchanged(transaction: Transaction, { id, phase }: Fence): boolean {
    const present = transaction.get(NODES, this.#name)?.fence;
    return present?.id === id && present.phase === phase;
  }

  /** Changes the fence, or with null removes it, if it is still in the same phase. Resolves to the changed fence. */
  async #update(
    fence: Fence,
    change: ((reader: Reader) => Partial<Fence>) | null,
    why: string,
    { isLifted = false } = {},
  ): Promise<Fence | undefined> {
    const { term, log } = this.#context;
    const written = await term.transact((transaction) => {
      const node = transaction.get(NODES, this.#name);
      if (!node?.fence || !this.#isUnchanged(transaction, fence)) return undefined;
      if (!change && node.fence.manual !== fence.manual) return undefined;
      const changed = change && { ...node.fence, ...change(transaction.unchecked) };
      const flushed = changed?.phase === "fenced" && changed.recover
        ? { domainState: "flushed", task: null } as const
        : {};
      const liftedFence = fence.stray ? node.liftedFence : { ...node.fence, evicted: [] };
      const lifted = isLifted ? { liftedFence, blocklisted: false } : {};
      transaction.put(NODES, node.name, { ...node, ...flushed, ...lifted, fence: changed });
      const phase = changed?.phase ?? "over";
      // A fence that is stuck tries again for ever, and only the first time is news.
      if (phase !== fence.phase || changed?.problem !== node.fence.problem) {
        const result = changed?.problem ? "failed" : "done";
        const act = { action: "node.fence", target: node.name, params: { phase }, result } as const;
        recordOwnAct(this.#context, transaction, { ...act, message: `${fence.phase} -> ${phase}: ${why}` });
      }
      return changed;
    });
    if (written !== undefined) {
      log.warn(`Fence of ${this.#name}: ${fence.phase} -> ${written?.phase ?? "over"}: ${why}`);
    }
    return written ?? undefined;
  }
}
