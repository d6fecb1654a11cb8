import assert from "node:assert/strict";
import { Buffer } from "node:buffer";
import * as fc from "fast-check";
import { checkImageHead, IMAGE_FORMATS } from "../../../src/model/storage/disk_image.ts";
import { Refusal } from "../../../src/model/refusal.ts";

function head(parts: Record<number, string | number[]>): Uint8Array {
  const bytes = Buffer.alloc(2048);
  for (const [offset, part] of Object.entries(parts)) bytes.set(Buffer.from(part, "latin1"), Number(offset));
  return bytes;
}

const QCOW2 = { 0: "QFI\xfb", 7: [3] };
const VMDK = { 0: "KDMV", 13: [8], 512: 'parentCID=ffffffff\nRW 2048 SPARSE "a.vmdk"\n' };
const VDI = { 64: "\x7f\x10\xda\xbe", 76: [1] };
const VHD = { 0: "conectix", 63: [3] };

Deno.test("an image that stands alone is accepted", () => {
  for (
    const [format, parts] of [["qcow2", QCOW2], ["vmdk", VMDK], ["vdi", VDI], ["vpc", VHD], ["vpc", {}], ["raw", {}]]
  ) {
    assert.doesNotThrow(() => checkImageHead(format, head(parts)));
  }
});

Deno.test("an image that needs another file is refused", () => {
  for (
    const [format, parts] of [
      ["qcow2", { ...QCOW2, 14: [2] }],
      ["qcow2", { ...QCOW2, 79: [4] }],
      ["qed", { 0: "QED\0", 16: [1] }],
      ["vmdk", { ...VMDK, 13: [0] }],
      ["vmdk", { ...VMDK, 512: `${VMDK[512]}parentFileNameHint="b.vmdk"\n` }],
      ["vmdk", { ...VMDK, 512: [0] }],
      ["vmdk", { 0: "# Disk DescriptorFile\n" }],
      ["vdi", { ...VDI, 76: [4] }],
      ["vpc", { ...VHD, 63: [4] }],
    ]
  ) assert.throws(() => checkImageHead(format, head(parts)), /refers to another file/);
});

Deno.test("an image given as the wrong format is refused, and the right one is named", () => {
  assert.throws(() => checkImageHead("raw", head(QCOW2)), /Give the format qcow2/);
  assert.throws(() => checkImageHead("qcow2", head(VMDK)), /Give the format vmdk/);
  assert.throws(() => checkImageHead("vmdk", head({ 0: "version=1\n" })), /not in the vmdk format/);
});

Deno.test("whatever follows a format's signature, the verdict is yes or a refusal", async () => {
  const signature = fc.constantFrom("QFI\xfb", "QED\0", "KDMV", "conectix", "");
  await fc.assert(
    fc.property(
      fc.constantFrom(...IMAGE_FORMATS),
      signature,
      fc.uint8Array({ maxLength: 700, size: "max" }),
      (format, start, rest) => {
        try {
          checkImageHead(format, Buffer.concat([Buffer.from(start, "latin1"), rest]));
        } catch (error) {
          assert.ok(error instanceof Refusal);
        }
      },
    ),
  );
});
