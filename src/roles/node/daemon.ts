/** The node daemon: makes this host match the records, and reports what it sees. */

import { sleep } from "../../host/clock.ts";
import { randomHex } from "../../host/random.ts";
import { isCoordinator } from "../../model/config/node_identity.ts";
import { messageOf } from "../../model/refusal.ts";
import { MEMBERS } from "../../store/collections.ts";
import { Leadership } from "../../store/leadership.ts";
import { Membership } from "../../store/membership.ts";
import type { Service } from "../service.ts";
import { DamageWatch } from "./damage_watch.ts";
import { Eviction } from "./eviction.ts";
import { Keepalive } from "./keepalive.ts";
import { NetworkKeeper } from "./network/keeper.ts";
import { startLogCopier } from "./log_copier.ts";
import { startDuties } from "./primary/start_duties.ts";
import { SilenceWatch } from "./silence.ts";
import { startSriov } from "./sriov.ts";
import { VmSupervisor } from "./vm/supervisor.ts";
import type { NodeContext, NodeWorld } from "./world.ts";

/** How long a step that is under way may delay a stop. The next daemon settles whatever it leaves. */
const STOP_PATIENCE_MS = 3000;

/** The caller closes the world's store and adapters after `stop`. */
export async function startNodeDaemon(world: NodeWorld): Promise<Service> {
  const { config, node, store, networks, clock, log } = world;
  const context: NodeContext = {
    ...world,
    membership: new Membership(store, MEMBERS, node, randomHex(world.random, 8)),
  };
  await networks.ensure();
  await networks.dropFloating();
  // An earlier daemon with another config may have left it counting down.
  if (config.fencing.intervals.suicide_intervals === 0) world.watchdog.disarm();

  const keepalive = new Keepalive(context);
  // After the keepalive, because a card can take longer to make its VFs than the primary waits before it fences.
  const sriov = await startSriov(context);
  const supervisor = config.subsystem.enable_hypervisor ? new VmSupervisor(context) : undefined;
  const parts: Service[] = [new Eviction(context, supervisor, (fenceId) => keepalive.reportClean(fenceId))];
  const networkKeeper = new NetworkKeeper(context);
  parts.push(networkKeeper);
  if (supervisor) parts.push(supervisor);
  parts.push(startLogCopier(context));
  parts.push(sriov);
  if (isCoordinator(config, node)) {
    const silence = new SilenceWatch(context, () => keepalive.lastAcceptedMs);
    const damage = new DamageWatch(context);
    parts.push(
      silence,
      damage,
      new Leadership({
        ...context,
        startDuties: (term) => startDuties({ ...context, term, silence, damage, networkKeeper }),
      }),
    );
  }

  return {
    async stop() {
      const stopped = new AbortController();
      const all = Promise.all(parts.map((part) => part.stop())).finally(() => stopped.abort());
      await Promise.race([all, sleep(clock, STOP_PATIENCE_MS, stopped.signal)]);
      await keepalive.stop().catch((error) => log.warn(`Cannot tell the cluster of this stop: ${messageOf(error)}`));
    },
  };
}
