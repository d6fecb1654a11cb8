import assert from "node:assert/strict";
import { Buffer } from "node:buffer";
import * as fc from "fast-check";
import { formatSize, parseSize } from "../../../src/model/values/size.ts";
import { decodeText } from "../../../src/model/text/decode.ts";

Deno.test("sizes are powers of 1024, in every usual spelling", () => {
  assert.deepEqual(["512", "1K", "1.5MB", "2 GiB", "1t"].map(parseSize), [512, 1024, 1.5 * 2 ** 20, 2 ** 31, 2 ** 40]);
  for (const bad of ["", "-1G", "1,5G", "G", "1X", "99999999P"]) assert.throws(() => parseSize(bad), /is not a size/);
  assert.deepEqual([2 ** 32, 20 * 2 ** 30, 9999].map(formatSize), ["4096M", "20G", "9999B"]);
});

Deno.test("a formatted size is never less than the size", async () => {
  await fc.assert(fc.property(fc.integer({ min: 0, max: 2 ** 50 }), (bytes) => parseSize(formatSize(bytes)) >= bytes));
});

Deno.test("a file reads the same in every encoding that it marks", () => {
  const text = "name: café\r\nnext: 1\r\n";
  const wide = (source) => Buffer.from(source, "utf16le");
  for (
    const bytes of [Buffer.from(`\uFEFF${text}`), wide(`\uFEFF${text}`), wide(text), wide(`\uFEFF${text}`).swap16()]
  ) {
    assert.equal(decodeText(bytes, "f"), "name: café\nnext: 1\n");
  }
  assert.match(decodeText(Buffer.from(`<?xml version="1.0" encoding="ISO-8859-1"?><a>é</a>`, "latin1"), "f"), /<a>é</);
});

Deno.test("a legacy encoding that is not marked is refused with its line", () => {
  assert.throws(() => decodeText(Buffer.from("a: 1\nb: café\n", "latin1"), "f"), /f, line 2: .*UTF-8/);
});
