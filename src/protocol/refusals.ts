/** Reads a refusal from a reply. PVC and earlier releases send only a `message`, so the status then gives the code. */

import { Refusal, type RefusalCode, type RefusalKind, type RefusalOptions } from "../model/refusal.ts";
import { isOperationId } from "./remedies.ts";
import type { ErrorReply, RefusalReply } from "./replies/refusal.ts";

export interface RawReply {
  status: number;
  text: string;
  /** What to call the server in an error, such as its URL. */
  server: string;
}

/** The server has answered, and not with a success. */
export class ApiRefusal extends Refusal {
  /** `problems` is by parameter. */
  constructor(
    readonly status: number,
    reason: string,
    options: RefusalOptions,
    readonly problems: Record<string, string> = {},
  ) {
    super(kindOf(status, options.code), reason, options);
  }
}

/** No reply came. If `mayHaveArrived`, the server may have acted all the same. */
export class NoReply extends Refusal {
  constructor(message: string, readonly mayHaveArrived: boolean) {
    super("unavailable", message);
  }
}

function kindOf(status: number, code: RefusalCode | undefined): RefusalKind {
  if ([429, 502, 503, 504].includes(status)) return "unavailable";
  return status === 404 && code === "missing" ? "missing" : "failed";
}

const CODES_BY_STATUS: Record<number, RefusalCode> = {
  401: "unauthenticated",
  403: "forbidden",
  404: "missing",
  413: "too-large",
  429: "too-many-requests",
};

export function isRefusal(error: unknown, kind: RefusalKind): error is Refusal {
  return error instanceof Refusal && error.kind === kind;
}

/** Undefined if the text is not JSON. */
export function jsonIn(text: string): unknown {
  try {
    return JSON.parse(text);
  } catch {
    return undefined;
  }
}

export function wordProblems(problems: Record<string, string>): string {
  return Object.entries(problems).map(([parameter, problem]) => `${parameter}: ${problem}`).join("\n");
}

/** A remedy that only a later release knows stays in the words of `message`. */
function partsOf(message: string, { code, reason = message, remedy }: Partial<RefusalReply>) {
  const isKnown = remedy?.type === "parameter" || (remedy?.type === "operation" && isOperationId(remedy.id));
  return {
    code: code as RefusalCode | undefined,
    reason: remedy && !isKnown ? message : reason,
    remedy: isKnown ? remedy : undefined,
  };
}

export function refusalIn({ status, text, server }: RawReply): ApiRefusal {
  const reply: Partial<ErrorReply> = Object(jsonIn(text));
  const { message, unknown_route } = reply;
  if (message === undefined || message === null) {
    const reason = `${server} answered with status ${status}, and not as a PVC API does. Check the address.`;
    return new ApiRefusal(status, reason, {});
  }
  if (typeof message === "object") {
    return new ApiRefusal(status, wordProblems(message), { code: "bad-parameters" }, message);
  }
  const { reason, remedy, code = unknown_route ? "unknown-route" : CODES_BY_STATUS[status] } = partsOf(
    String(message),
    reply,
  );
  return new ApiRefusal(status, reason, { code, remedy });
}

/** Why a task has failed. */
export function refusalOfTask(task: Partial<RefusalReply> & { status: string }): Refusal {
  const { code, reason, remedy } = partsOf(task.status, task);
  return new Refusal("failed", reason, { code, remedy });
}
