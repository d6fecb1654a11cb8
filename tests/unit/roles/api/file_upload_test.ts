import assert from "node:assert/strict";
import { Buffer } from "node:buffer";
import * as fc from "fast-check";
import { systemClock } from "../../../../src/host/clock.ts";
import { uploadedFile } from "../../../../src/roles/api/request/file_upload.ts";

const part = (name: string, text: string): string =>
  `--edge\r\nContent-Disposition: form-data; name="${name}"; filename="x"\r\n\r\n${text}\r\n`;

async function received(body: string, chunkBytes: number): Promise<string> {
  const bytes = Buffer.from(body);
  const chunks = Array.from(
    { length: Math.ceil(bytes.length / chunkBytes) },
    (_, index) => new Uint8Array(bytes.subarray(index * chunkBytes, (index + 1) * chunkBytes)),
  );
  const headers = { "Content-Type": "multipart/form-data; boundary=edge" };
  // A byte stream, as from a socket, so that the reader's one buffer is really reused.
  const stream = new ReadableStream({
    type: "bytes",
    pull(controller) {
      if (chunks.length > 0) return controller.enqueue(chunks.shift());
      controller.close();
      controller.byobRequest?.respond(0);
    },
  });
  const request = new Request("http://localhost/", { method: "POST", headers, body: stream });
  return Buffer.concat(await Array.fromAsync(uploadedFile(request, systemClock), (chunk) => Buffer.from(chunk)))
    .toString();
}

Deno.test("the file arrives whole, wherever the chunks end and however much it resembles the boundary", async () => {
  const file = fc.array(fc.constantFrom("\r", "\n", "-", "\r\n--edg", "x", "\r\n\r\n"), { maxLength: 40 }).map((
    parts,
  ) => parts.join(""));
  await fc.assert(
    fc.asyncProperty(file, fc.integer({ min: 1, max: 300 }), async (text, chunkBytes) => {
      assert.equal(await received(`${part("other", "no")}${part("file", text)}--edge--\r\n`, chunkBytes), text);
    }),
    { numRuns: 300 },
  );
});

Deno.test("a body that ends early, or has no file, is refused", async () => {
  await assert.rejects(received(part("file", "half"), 16), /ended in the middle/);
  await assert.rejects(received(`${part("image", "data")}--edge--\r\n`, 16), /no part named "file"/);
});
