/** The one error type for "no". It is data: a code for programs, a sentence for people, and perhaps a remedy. */

/** Picks the HTTP status. */
export type RefusalKind =
  /** The request is wrong, or not possible in the present state. Nothing was changed. */
  | "invalid"
  /** The role of the caller does not allow it. */
  | "forbidden"
  /** The thing named does not exist. */
  | "missing"
  /** The request was accepted, and then did not work out. */
  | "failed"
  /** A service that the request needs cannot be reached; trying later may work. */
  | "unavailable";

/** Programs rely on these words, so none is ever renamed. A refusal with nothing more exact to say has its kind. */
export type RefusalCode =
  | RefusalKind
  /** Other work has claimed something that the request needs. */
  | "busy"
  | "cancelled"
  | "no-room"
  /** It needs every node to run this release. */
  | "upgrade-unfinished"
  /** There is no token or login, or it is wrong. */
  | "unauthenticated"
  | "token-expired"
  | "unknown-route"
  | "bad-parameters"
  | "too-large"
  | "too-many-requests"
  /** A fault in the API's own code. */
  | "internal";

/** What the caller can do about a refusal. `effect` completes "… to …", as in "go ahead anyway". */
export type Remedy =
  /** Ask again with this parameter switched on. It is dropped where the request has no such parameter. */
  | { type: "parameter"; name: string; effect: string }
  /** Call the operation with this id. `path` fills the placeholders in its path. */
  | { type: "operation"; id: string; path: Record<string, string>; effect: string };

export interface RefusalOptions extends ErrorOptions {
  code?: RefusalCode;
  remedy?: Remedy;
}

export class Refusal extends Error {
  override readonly name = "Refusal";
  readonly code: RefusalCode;
  readonly remedy: Remedy | undefined;

  /** `message` says nothing of the remedy, which each client words in its own way. */
  constructor(readonly kind: RefusalKind, message: string, options: RefusalOptions = {}) {
    super(message, options);
    this.code = options.code ?? kind;
    this.remedy = options.remedy;
  }
}

export const withParameter = (name: string, effect: string): Remedy => ({ type: "parameter", name, effect });
export const withForce = (effect: string): Remedy => withParameter("force", effect);

/** Whether trying again later may work. */
export function isUnavailable(error: unknown): boolean {
  return error instanceof Refusal && error.kind === "unavailable";
}

/** The text of anything that was thrown. */
export function messageOf(error: unknown): string {
  return error instanceof Error ? error.message : String(error);
}

/** The failure of an admin's script or command. `message` leaves out its own words, which may hold secrets. */
export class ScriptFailed extends Refusal {
  constructor(message: string, readonly messageForAdmins: string) {
    super("failed", message);
  }

  /** `what` is, say, `The script "base" failed`. */
  static saying(what: string, error: string): ScriptFailed {
    return new ScriptFailed(`${what}. Only an admin sees the error.`, `${what}: ${error}`);
  }
}

/** A later release wrote it. Unlike damage, that is never a reason to pass over it. */
export class NewerFormat extends Refusal {}
