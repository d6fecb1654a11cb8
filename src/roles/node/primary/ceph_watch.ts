/** Follows Ceph's health beside the primary's other duties, which a silent Ceph must not delay. */

import { holderOf } from "../../../cluster/claim/claims.ts";
import { Loop } from "../../../host/loop.ts";
import { shared } from "../../../model/records/claim.ts";
import { CEPH_UNREACHABLE, cephFindings } from "../../../policy/ceph_faults.ts";
import type { Finding } from "../../../policy/finding.ts";
import { FAULTS } from "../../../store/collections.ts";
import { monitoringIntervalMs, type NodeWorld } from "../world.ts";

const LOOKS_PER_INTERVAL = 5;

export class CephWatch {
  readonly loop: Loop;
  /** False while Ceph has not answered, so that nothing can be said to be over. */
  isInformed: boolean;

  readonly #world: NodeWorld;
  #seen = new Map<string, { finding: Finding; sinceMs: number; lastMs: number }>();

  constructor(world: NodeWorld) {
    const { config } = world;
    this.#world = world;
    this.isInformed = !config.subsystem.enable_storage;
    this.loop = new Loop(world, "Reading Ceph's health", async () => {
      if (!config.subsystem.enable_storage) return undefined;
      await this.#look();
      return monitoringIntervalMs(config) / LOOKS_PER_INTERVAL;
    });
  }

  /** Ceph warns for a few seconds at each restart and each new pool, so a new finding has to last one interval. */
  findings(): Finding[] {
    const { store, config } = this.#world;
    return [...this.#seen.values()].filter(({ finding, sinceMs, lastMs }) =>
      lastMs - sinceMs >= monitoringIntervalMs(config) || store.entry(FAULTS, finding.id)?.value?.resolvedAtMs === null
    ).map(({ finding }) => finding);
  }

  async #look(): Promise<void> {
    const { ceph, store, clock } = this.#world;
    const answer = await Promise.all([ceph.cluster.summary(), ceph.osds.list()]).catch(() => undefined);
    // An OSD that is being drained or replaced is out on purpose.
    const isInWork = (id: number): boolean => holderOf(store, shared("osd", String(id))) !== undefined;
    const findings = answer
      ? cephFindings({ checks: answer[0].checks, osds: answer[1].filter(({ id }) => !isInWork(id)) })
      : [CEPH_UNREACHABLE];
    const lastMs = clock.monotonicMs();
    this.isInformed = answer !== undefined;
    this.#seen = new Map(findings.map((finding) => {
      return [finding.id, { finding, sinceMs: this.#seen.get(finding.id)?.sinceMs ?? lastMs, lastMs }];
    }));
  }
}
