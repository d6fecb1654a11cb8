/** Refusals on the wire. */

import type { Remedy } from "../../../model/refusal.ts";
import { wordRefusal } from "../../../protocol/remedies.ts";
import type { RefusalReply } from "../../../protocol/replies/refusal.ts";

/** A reason can quote a part of a long document, such as an element's name. */
const MAX_REASON_CHARACTERS = 8000;

function shortened(reason: string): string {
  if (reason.length <= MAX_REASON_CHARACTERS) return reason;
  const half = MAX_REASON_CHARACTERS / 2;
  return `${reason.slice(0, half)} […] ${reason.slice(-half)}`.toWellFormed();
}

/** `canSet` says whether the caller could ask again with that parameter switched on. */
export function refusalReply(
  given: { code: string; message: string; remedy?: Remedy },
  canSet: (parameter: string) => boolean = () => false,
): RefusalReply & { message: string } {
  const reason = shortened(given.message);
  const remedy = given.remedy?.type === "parameter" && !canSet(given.remedy.name) ? undefined : given.remedy;
  return { message: wordRefusal(reason, remedy), code: given.code, reason, remedy };
}
