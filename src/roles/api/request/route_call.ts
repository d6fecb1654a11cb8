/** What a handler is given. */

import type { Cluster } from "../../../cluster/cluster.ts";
import type { Role } from "../../../model/values/role.ts";
import type { Identity } from "../access/gate.ts";
import type { AuditedRequest } from "../audit/request_audit.ts";
import type { Call } from "./route.ts";
import type { Server } from "../server/shared.ts";
import type { Wait } from "../server/waits.ts";

export class RouteCall implements Call {
  readonly request: Request;
  readonly path: Record<string, string>;
  readonly address: string;
  readonly caller: string;
  readonly role: Role;
  #wait: Wait | undefined;

  constructor(
    readonly cluster: Cluster,
    readonly server: Server,
    asked: AuditedRequest,
    readonly identity: Identity,
    readonly params: Record<string, unknown>,
    readonly audit: { caller: string },
  ) {
    ({ request: this.request, path: this.path, address: this.address } = asked);
    ({ name: this.caller, role: this.role } = identity);
  }

  readonly trackStream = (end: () => void): () => void => this.server.streams.add(this.identity, end);

  /** Made only for a handler that asks, because it costs more than all the rest of a small read. */
  get signal(): AbortSignal {
    return (this.#wait ??= this.server.waits.add(this.request)).signal;
  }

  end(): void {
    this.#wait?.release();
  }
}
