import assert from "node:assert/strict";
import * as fc from "fast-check";
import { ClaimTable, mergeClaims } from "../../../src/policy/claims.ts";

const claims = fc.array(
  fc.record({
    type: fc.constantFrom("vm", "volume"),
    id: fc.constantFrom("a", "b"),
    mode: fc.constantFrom("shared", "exclusive"),
  }),
  { maxLength: 4 },
);

Deno.test("two tasks conflict exactly when they want one resource, and either wants it alone", () => {
  fc.assert(fc.property(claims, claims, (taken, wanted) => {
    const clashes = taken.some((a) =>
      wanted.some((b) => a.type === b.type && a.id === b.id && [a.mode, b.mode].includes("exclusive"))
    );
    const table = new ClaimTable([{ task: "first", claims: mergeClaims(taken) }]);
    assert.equal(table.conflictWith(wanted, "second")?.task, clashes ? "first" : undefined);
    assert.equal(table.conflictWith(wanted, "first"), undefined);
  }));
});
