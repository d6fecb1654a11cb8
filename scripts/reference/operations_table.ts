/** src/protocol/operations.ts: the part of each spec that a client needs at run time. */

import { SPECS } from "../../src/protocol/specs/all.ts";

export function operationsTable(): string {
  const rows = SPECS.map(({ id, method, path, role, upload }) => {
    const facts = [method.toUpperCase(), path, role, ...upload ? ["upload"] : []];
    return `  "${id}": [${facts.map((fact) => `"${fact}"`).join(", ")}],`;
  });
  return `/** Each operation's method, path and role, without the schemas, which the CLI and the web UI must not load. */

import type { Operation, OperationId } from "./types.ts";

export const OPERATIONS: Record<OperationId, Operation> = {
${rows.join("\n")}
};`;
}
