/** The files, the diffs of XML, the schedule and the edits of disks. */

import assert from "node:assert/strict";
import { Buffer } from "node:buffer";
import * as fc from "fast-check";
import { blockParts, readBlockParts } from "../../../src/model/backup/block_parts.ts";
import { Malformed } from "../../../src/model/backup/byte_reader.ts";
import { autobackupSection, automirrorSection } from "../../../src/model/backup/config.ts";
import { readRbdFile } from "../../../src/model/backup/rbd_reading.ts";
import { diffFile, imageFile } from "../../../src/model/backup/rbd_writing.ts";
import { withDiffApplied, xmlDiffLines } from "../../../src/model/backup/xml_diff.ts";
import { withDisk, withoutDisk } from "../../../src/model/domain/disks.ts";
import { expiredBackups, nextParent, type PastBackup } from "../../../src/policy/backup_schedule.ts";

const joined = async (chunks: AsyncIterable<Uint8Array>) => Buffer.concat(await Array.fromAsync(chunks));
const cut = (bytes: Buffer, size: number) =>
  Array.from(
    { length: Math.ceil(bytes.length / size) },
    (_, index) => bytes.subarray(index * size, (index + 1) * size),
  );
const EXTENTS = [{ offset: 1, data: Buffer.from("abc") }, { offset: 8, length: 2 }];

Deno.test("a diff is written byte for byte as Ceph documents it", async () => {
  const hex = "66 01000000 61  74 01000000 62  73 1000000000000000  77 0100000000000000 0300000000000000 616263  " +
    "7a 0800000000000000 0200000000000000  65";
  assert.deepEqual(
    await joined(diffFile({ from: "a", to: "b", sizeBytes: 16 }, EXTENTS)),
    Buffer.concat([Buffer.from("rbd diff v1\n"), Buffer.from(hex.replaceAll(" ", ""), "hex")]),
  );
});

Deno.test("an image reads back however it is cut into chunks, and no shortened one reads", async () => {
  const header = { objectBytes: 4096, features: 61, stripeUnitBytes: 4096, stripeCount: 1, metadata: { clé: "é" } };
  const bytes = await joined(imageFile(header, { to: "s", sizeBytes: 16 }, EXTENTS));
  for (const size of [1, 7, 1000]) {
    const parts = await Array.fromAsync(readRbdFile(cut(bytes, size)));
    assert.deepEqual(parts.filter((part) => !("data" in part)), [
      { image: header },
      { diff: { to: "s", sizeBytes: 16 } },
      EXTENTS[1],
      { diff: { from: "s", sizeBytes: 16 } },
    ]);
    const volume = Buffer.from("......");
    for (const part of parts) if ("data" in part) volume.set(part.data, part.offset);
    assert.equal(volume.toString(), ".abc..");
  }
  for (let length = 0; length < bytes.length; length++) {
    await assert.rejects(Array.fromAsync(readRbdFile([bytes.subarray(0, length)])), Malformed);
  }
  await assert.rejects(Array.fromAsync(readRbdFile([bytes, Buffer.from("x")])), /after its end/);
  await assert.rejects(Array.fromAsync(readRbdFile(diffFile({ from: "a", to: "b", sizeBytes: 3 }, EXTENTS))), /beyond/);
});

Deno.test("blocks go as a multipart form that others read, and others' forms are read", async () => {
  const part = Buffer.concat([Buffer.from("00000001000000000000000000000006", "hex"), Buffer.from("\r\n--xx")]);
  const ours = Buffer.concat(blockParts([{ offset: 2 ** 32, data: part.subarray(16) }], "edge"));
  const form = await new Response(ours, { headers: { "Content-Type": "multipart/form-data; boundary=edge" } })
    .formData();
  assert.deepEqual(Buffer.from(await (form.get("object_0") as File).bytes()), part);
  form.append("object_1", new Blob([part]));
  const theirs = new Response(form);
  const [boundary, bytes] = [theirs.headers.get("Content-Type")!.split("=")[1]!, Buffer.from(await theirs.bytes())];
  const block = { offset: 2 ** 32, data: part.subarray(16) };
  assert.deepEqual(await Array.fromAsync(readBlockParts([bytes], boundary)), [block, block]);
  await assert.rejects(Array.fromAsync(readBlockParts([bytes.subarray(0, -10)], boundary)), Malformed);
});

const XML = `<domain>
  <name>web</name>
  <memory unit="MiB">512</memory>
  <vcpu>2</vcpu>
  <devices>
    <disk type="network" device="disk">
      <driver name="qemu" type="raw" cache="none"/>
      <source protocol="rbd" name="vms/a"><host name="hv1"/></source>
      <target dev="sda" bus="scsi"/>
      <boot order="1"/>
    </disk>
  </devices>
</domain>`;

Deno.test("a snapshot's XML is a unified diff with one line of context", () => {
  assert.deepEqual(xmlDiffLines(XML, XML), []);
  assert.deepEqual(xmlDiffLines(XML, XML.replace("512", "256")), [
    "--- current",
    "+++ snapshot",
    "@@ -2,3 +2,3 @@",
    "   <name>web</name>",
    '-  <memory unit="MiB">512</memory>',
    '+  <memory unit="MiB">256</memory>',
    "   <vcpu>2</vcpu>",
  ]);
});

Deno.test("a diff applies to the XML on one line, and one that does not fit is not guessed at", () => {
  const oneLine = (xml: string): string => xml.replaceAll(/\n */g, "").replaceAll('"', "'");
  const then = XML.replace("512", "256").replace('      <boot order="1"/>\n', "");
  assert.equal(withDiffApplied(oneLine(XML), xmlDiffLines(XML, then)), oneLine(then));
  assert.equal(withDiffApplied(oneLine(XML.replace("512", "1")), xmlDiffLines(XML, then)), undefined);
  assert.equal(withDiffApplied(XML, ["no diff"]), undefined);
});

Deno.test("a new disk copies the way to Ceph, and nothing that is the old disk's own", () => {
  const { xml, device } = withDisk(XML, { type: "rbd", source: `vms/<b&">`, bus: "scsi" });
  assert.match(
    device,
    /cache="none".*name="vms\/&lt;b&amp;&quot;&gt;"><host name="hv1"\/>.*<target dev="sdb" bus="scsi"\/>/s,
  );
  assert.doesNotMatch(device, /boot/);
  assert.equal(withoutDisk(xml, `vms/<b&">`).xml, XML);
  assert.throws(() => withDisk(XML, { type: "rbd", source: "vms/a", bus: "scsi" }), /already/);
  assert.throws(() => withDisk(XML, { type: "file", source: "/x", bus: "scsi", target: "sda" }), /such as sdb/);
  assert.throws(() => withoutDisk(XML, "vms/b"), /has no disk/);
});

Deno.test("the schedule keeps the newest full backups, each with all its increments", async () => {
  const small = fc.integer({ min: 1, max: 5 });
  await fc.assert(
    fc.property(small, small, fc.array(fc.boolean(), { maxLength: 40 }), (interval, retention, forced) => {
      let [all, kept]: PastBackup[][] = [[], []];
      for (const [index, isForced] of forced.entries()) {
        const backup = { name: `b${index}`, parent: isForced ? null : nextParent(kept, interval) };
        const run = all.findIndex(({ parent }) => parent === null) + 1;
        assert.equal(backup.parent === null, isForced || index === 0 || run === interval);
        [all, kept] = [[backup, ...all], [backup, ...kept]];
        const expired = expiredBackups(kept, retention);
        kept = kept.filter((one) => !expired.includes(one));
        const fulls = all.filter(({ parent }) => parent === null).slice(0, retention).map(({ name }) => name);
        assert.deepEqual(kept, all.filter(({ name, parent }) => fulls.includes(parent ?? name)));
      }
    }),
  );
});

Deno.test("a full backup stays while a kept increment needs it", () => {
  const past = [{ name: "d", parent: "a" }, { name: "c", parent: null }, { name: "b", parent: null }, {
    name: "a",
    parent: null,
  }];
  assert.deepEqual(expiredBackups(past, 1).map(({ name }) => name), ["b"]);
});

Deno.test("an empty section is off, and a wrong one is refused", () => {
  for (const empty of [undefined, null, {}]) assert.equal(autobackupSection.parse(empty), undefined);
  assert.throws(() => autobackupSection.parse({ backup_root_path: "srv", backup_tags: [] }), /absolute/);
  assert.throws(
    () => automirrorSection.parse({ destinations: {}, default_destination: "x", mirror_tags: [], keep_snapshots: 1 }),
    /under destinations/,
  );
});
