import assert from "node:assert/strict";
import * as fc from "fast-check";
import { footprintOf, readDomain } from "../../../src/model/domain/read.ts";
import {
  editDomain,
  fillIdentity,
  logSerialPort,
  withMemory,
  withName,
  withVcpus,
} from "../../../src/model/domain/edits.ts";
import { Refusal } from "../../../src/model/refusal.ts";

const domain = (body, memory = "<memory>1024</memory>") => `<domain type="kvm"><name>a</name>${memory}${body}</domain>`;
const rbd = (name, extra = "", device = "disk") =>
  `<disk type="network" device="${device}"><source protocol="rbd" name="${name}"/>${extra}</disk>`;

const HAND_WRITTEN = `<!-- kept by hand -->
<domain type="kvm" xmlns:qemu="http://libvirt.org/schemas/domain/qemu/1.0">
  <name>wéb.1</name>
  <description>It's "ours" &amp; <![CDATA[<b>bold</b>]]>
second line</description>
  <metadata><app:x xmlns:app="urn:app" note="a&#10;b &quot;c&quot;"><app:memory>7</app:memory></app:x></metadata>
  <memory unit="GiB">2</memory>
  <currentMemory unit="GiB">2</currentMemory>
  <vcpu placement="static">2</vcpu>
  <qemu:commandline><qemu:arg value="-x"/></qemu:commandline>
</domain>`;

Deno.test("memory is read in every unit as libvirt reads it, rounded up to whole MiB", () => {
  const cases = [
    [null, 131072, 128],
    ["b", 2 ** 27, 128],
    ["bytes", 2 ** 27 + 1, 129],
    ["KB", 200000, 191],
    ["k", 2048, 2],
    ["KiB", 2048, 2],
    ["MB", 200, 191],
    ["M", 200, 200],
    ["mib", 200, 200],
    ["GB", 1, 954],
    ["G", 1, 1024],
    ["GiB", 2, 2048],
    ["TB", 1, 953675],
    ["T", 1, 2 ** 20],
    ["TiB", 1, 2 ** 20],
  ];
  for (const [unit, amount, expected] of cases) {
    const xml = domain("", `<memory${unit ? ` unit="${unit}"` : ""}> ${amount} </memory>`);
    assert.equal(readDomain(xml).memoryMiB, expected, `${amount} ${unit}`);
  }
});

Deno.test("NUMA cells give the memory, and are not edited blindly", () => {
  const xml = domain(`<cpu><numa><cell memory="512" unit="MiB"/><cell memory="262144"/></numa></cpu>`);
  assert.equal(readDomain(xml).memoryMiB, 768);
  assert.throws(() => withMemory(xml, 1024), /NUMA/);
});

Deno.test("an edit changes its value and nothing else", () => {
  assert.equal(withMemory(HAND_WRITTEN, 512), HAND_WRITTEN.replaceAll('unit="GiB">2', 'unit="MiB">512'));
  assert.equal(withVcpus(HAND_WRITTEN, 4), HAND_WRITTEN.replace('"static">2', '"static">4'));
  assert.equal(withName(HAND_WRITTEN, "a<b"), HAND_WRITTEN.replace("wéb.1", "a&lt;b"));
});

Deno.test("a balloon below the full size stays while it fits", () => {
  const xml = domain(`<currentMemory unit="MiB">512</currentMemory>`, `<memory unit="MiB">1024</memory>`);
  assert.match(withMemory(xml, 2048), /<currentMemory unit="MiB">512</);
  assert.match(withMemory(xml, 256), /<currentMemory unit="MiB">256</);
});

Deno.test("a topology follows the vCPU count, and one that does not multiply out is refused", () => {
  const xml = domain(`<vcpu>2</vcpu><cpu><topology sockets="2" cores="1" threads="1"/></cpu>`);
  assert.deepEqual(readDomain(withVcpus(xml, 3)).topology, { sockets: 1, cores: 3, threads: 1 });
  assert.throws(() => withVcpus(xml, 3, { sockets: 2, cores: 2, threads: 1 }), /does not multiply/);
});

Deno.test("a missing UUID and missing MACs are filled in, and given ones stay", () => {
  const uuid = "11111111-2222-4333-8444-555555555555";
  const xml = domain(
    `<devices><interface type="bridge"/><interface><mac address="52:54:0:A:b:C"/></interface></devices>`,
  );
  const filled = readDomain(editDomain(xml, (root) => fillIdentity(root, uuid, () => "52:54:00:00:00:01")));
  assert.equal(filled.uuid, uuid);
  assert.deepEqual(footprintOf(filled).macs, ["52:54:00:00:00:01", "52:54:00:0a:0b:0c"]);
});

Deno.test("a serial port is logged to a file that follows a rename", () => {
  const booted = editDomain(domain(`<devices><serial type="pty"/></devices>`), (root) => logSerialPort(root, "/logs"));
  assert.match(booted, /<log file="\/logs\/a.log" append="on"\/>/);
  assert.equal(readDomain(withName(booted, "b")).serialLogPath, "/logs/b.log");
});

Deno.test("only writable, unshared volumes are exclusive, and any other writable disk is outside Ceph", () => {
  const disks = rbd("p/own") + rbd("p/shared", "<shareable/>") + rbd("p/ro", "<readonly/>") + rbd("p/iso", "", "cdrom");
  const footprint = (extra) => footprintOf(readDomain(domain(`<devices>${disks}${extra}</devices>`)));
  assert.deepEqual(footprint("").exclusiveVolumes, ["p/own"]);
  assert.equal(footprint("").volumes.length, 4);
  assert.equal(footprint(`<disk type="file" device="cdrom"><source file="/x.iso"/></disk>`).writesOutsideCeph, false);
  assert.equal(footprint(`<disk type="file"><source file="/x.img"/></disk>`).writesOutsideCeph, true);
});

Deno.test("bad XML is refused with its cause", () => {
  const cases = [
    ["", /empty|root/],
    ["<domain>\n<name>a</nam></domain>", /not well-formed/],
    ["<network/>", /must start with <domain>/],
    ["<domain><memory>1</memory></domain>", /no <name>/],
    [domain("", ""), /no <memory>/],
    [domain("", "<memory>1.5</memory>"), /"1.5" in <memory>/],
    [domain("", "<memory unit='XB'>1</memory>"), /unknown unit "XB"/],
    [domain("<uuid>zz</uuid>"), /<uuid>/],
    [domain(`<devices>${rbd("nopool")}</devices>`), /POOL\/VOLUME/],
    [domain(`<devices><interface><mac address="01:00:00:00:00:00"/></interface></devices>`), /multicast/],
    [`<!DOCTYPE d [<!ENTITY e SYSTEM "file:///etc/passwd">]>${domain("")}`, /DOCTYPE/],
    [domain("<a>".repeat(100) + "</a>".repeat(100)), /nested/],
    [domain("").replace(">a<", ">../a<"), /slash/],
  ];
  for (const [xml, cause] of cases) assert.throws(() => readDomain(xml), cause, xml);
});

Deno.test("damaged XML is read or refused, and never crashes the reader", async () => {
  await fc.assert(
    fc.property(fc.nat(HAND_WRITTEN.length), fc.nat(20), fc.string(), (at, cut, insert) => {
      try {
        return readDomain(HAND_WRITTEN.slice(0, at) + insert + HAND_WRITTEN.slice(at + cut)).memoryMiB > 0;
      } catch (error) {
        return error instanceof Refusal;
      }
    }),
    { numRuns: 500 },
  );
});
