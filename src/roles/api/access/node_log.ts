/** A node's log, for a reader who is not an admin. It outlasts upgrades, so it may hold any release's lines. */

import { KINDS_WITH_SCRIPTS } from "../../../model/records/earlier/script_errors.ts";
import { AUDIT_LOG_LABEL } from "../audit/writer.ts";
import { HIDDEN } from "./secrecy.ts";

/** What follows one of these on its line is for admins. */
const LABELS = [`pvcapid: ${AUDIT_LOG_LABEL}`, ...KINDS_WITH_SCRIPTS.map((kind) => `(${kind}):`)];

function censoredLine(line: string): string {
  return LABELS.reduce((rest, label) => {
    const at = rest.indexOf(label);
    return at < 0 ? rest : `${rest.slice(0, at)}${label} ${HIDDEN}`;
  }, line);
}

export function censoredLog(text: string): string {
  return text.split("\n").map(censoredLine).join("\n");
}
