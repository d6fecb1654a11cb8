/** `psql`: this coordinator's PostgreSQL, and the Patroni that runs it. */

import type { Config } from "../../model/config/config.ts";
import { isCoordinator } from "../../model/config/node_identity.ts";
import { probeDatabase } from "../postgres/probe.ts";
import { type Check, healthy } from "./check.ts";

/** Patroni's election after a restart takes longer than one interval. */
const CONFIRM_AFTER_MS = 60_000;

export function databaseCheck(config: Config, node: string, probe = probeDatabase): Check {
  return {
    name: "psql",
    confirmAfterMs: CONFIRM_AFTER_MS,
    async run() {
      if (!config.database.postgres.credentials.api || !isCoordinator(config, node)) {
        return healthy("This node has no PostgreSQL");
      }
      const { postgres, patroni } = await probe(config, node);
      const message = postgres ?? patroni;
      if (message === null) return healthy("PostgreSQL and Patroni answer");
      const advice = `See "journalctl -u patroni". VMs do not need the database, but the provisioner and DNS do`;
      return { healthDelta: postgres === null ? 10 : 50, message, advice };
    },
  };
}
