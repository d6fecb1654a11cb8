/** The one client of the API. It builds a request and reads its reply; a transport carries the two. */

import { ApiRefusal, jsonIn, type RawReply, refusalIn } from "./refusals.ts";
import { type ApiRequest, requestFor } from "./request.ts";
import type { Args, Checked, ItemOf, ListId, OperationId, PlainId, ReplyOf } from "./types.ts";

export interface Transport<Options> {
  /** `options` are this transport's own, such as a time limit or an upload's data. Throws if no reply comes. */
  send(request: ApiRequest, options: Options | undefined): Promise<RawReply>;
  /** Parameters go in the query, even those of a write. */
  inQuery?: boolean;
}

/** A call whose types have been checked. */
export interface Invocation<Options> {
  id: OperationId;
  args?: object;
  options?: Options;
}

/** A reply is taken to have its spec's type. It is not checked, since that would load the schemas. */
export class Client<Options = never> {
  readonly #transport: Transport<Options>;

  constructor(transport: Transport<Options>) {
    this.#transport = transport;
  }

  /** A reply that is not a success is thrown, as an `ApiRefusal`. */
  call<Id extends PlainId>(id: Id): Promise<ReplyOf<Id>>;
  call<Id extends OperationId, const Given extends Args<Id>>(
    id: Id,
    args: Checked<Id, Given>,
    options?: Options,
  ): Promise<ReplyOf<Id>>;
  call(id: OperationId, args?: object, options?: Options): Promise<unknown> {
    return this.perform({ id, args, options });
  }

  /** The API answers 404 for a list with nothing in it. A wrong address is never taken for that. */
  list<Id extends ListId & PlainId>(id: Id): Promise<ItemOf<Id>[]>;
  list<Id extends ListId, const Given extends Args<Id>>(
    id: Id,
    args: Checked<Id, Given>,
    options?: Options,
  ): Promise<ItemOf<Id>[]>;
  list(id: OperationId, args?: object, options?: Options): Promise<unknown> {
    return this.perform({ id, args, options }).catch((error) => isEmptyList(error) ? [] : Promise.reject(error));
  }

  /** Undefined for any 404. */
  find<Id extends OperationId, const Given extends Args<Id>>(
    id: Id,
    args: Checked<Id, Given>,
    options?: Options,
  ): Promise<ReplyOf<Id> | undefined>;
  find(id: OperationId, args: object, options?: Options): Promise<unknown> {
    return this.perform({ id, args, options }).catch((error) =>
      error instanceof ApiRefusal && error.status === 404 ? undefined : Promise.reject(error)
    );
  }

  /** Every call goes through here, so a subclass can repeat or observe it. */
  protected async perform({ id, args, options }: Invocation<Options>): Promise<unknown> {
    const raw = await this.#transport.send(requestFor(id, args, this.#transport), options);
    if (raw.status === 204) return undefined;
    const reply = raw.status === 200 || raw.status === 202 ? jsonIn(raw.text) : undefined;
    if (reply === undefined) throw refusalIn(raw);
    return reply;
  }
}

function isEmptyList(error: unknown): boolean {
  return error instanceof ApiRefusal && error.kind === "missing";
}
