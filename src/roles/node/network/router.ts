/** The primary's part in managed networks, for one term: the gateways, and DHCP and DNS behind them. */

import type { Problems } from "../../../host/guest_networking.ts";
import { Loop } from "../../../host/loop.ts";
import type { takingTurns } from "../../../host/turns.ts";
import type { ManagedNetwork } from "../../../model/records/network.ts";
import { messageOf } from "../../../model/refusal.ts";
import type { Term } from "../../../store/leadership.ts";
import type { NodeContext } from "../world.ts";
import { DhcpKeeper } from "./dhcp_keeper.ts";

/** Each adapter takes one call at a time. */
export type Turns = Record<"gateways" | "dhcp", ReturnType<typeof takingTurns>>;

export class Router {
  readonly #context: NodeContext;
  readonly #term: Term;
  readonly #turns: Turns;
  readonly #onGatewaysUp: () => void;
  readonly #renewal: Loop;
  readonly #dhcp: DhcpKeeper;
  #networks: readonly ManagedNetwork[] = [];
  #stopped = false;
  /** Set once the gateways are here. */
  gatewayTerm: number | undefined;

  constructor(context: NodeContext, term: Term, turns: Turns, onGatewaysUp: () => void) {
    this.#context = context;
    this.#term = term;
    this.#turns = turns;
    this.#onGatewaysUp = onGatewaysUp;
    this.#dhcp = new DhcpKeeper(context, term, turns.dhcp);
    this.#renewal = new Loop(context, "Renewing the gateways", async () => {
      await this.#renewGateways();
      return Math.floor(context.store.sessionTimeoutMs / 3);
    });
  }

  /** Never rejects: what fails is a problem of the networks, and is tried again. */
  async serve(networks: readonly ManagedNetwork[]): Promise<Problems> {
    const isFirst = this.gatewayTerm === undefined;
    this.#networks = networks;
    try {
      const problems = await this.#renewGateways();
      await this.#dhcp.serve(networks.filter(({ vni }) => !problems.has(vni)));
      return problems;
    } catch (error) {
      return new Map(this.#stopped ? [] : networks.map(({ vni }) => [vni, messageOf(error)]));
    } finally {
      if (isFirst) this.#renewal.wake();
    }
  }

  /** The gateways stay until the next primary has them, or their lease ends. */
  async stop(): Promise<void> {
    this.#stopped = true;
    void this.#renewal.stop();
    await this.#dhcp.stop();
  }

  /** As with the floating addresses, each lease needs fresh proof of the term. */
  #renewGateways(): Promise<Problems> {
    const { store, clock, guestNetworking: { gateways } } = this.#context;
    return this.#turns.gateways(() =>
      this.#term.act(clock, () => !this.#stopped, async () => {
        const problems = await gateways.renew(this.#networks, store.sessionTimeoutMs);
        if (this.gatewayTerm === undefined) this.#onGatewaysUp();
        this.gatewayTerm = this.#term.number;
        return problems;
      })
    );
  }
}
