import assert from "node:assert/strict";
import { Buffer } from "node:buffer";
import { gzipSync } from "node:zlib";
import { runProgram } from "../../../src/host/program.ts";
import { readOvf, unitBytes } from "../../../src/model/ova/ovf.ts";
import { tarMembers } from "../../../src/model/ova/tar.ts";
import { type Member, tarOf, virtualBoxOva, virtualBoxOvf, vmwareOva, vmwareOvf } from "../../rig/ova.ts";
import { assertShape } from "../../tables/shapes.ts";
import { temporaryDirectory } from "../backup/site.ts";
import { imageTest, rawDisk } from "./image_rig.ts";

const MIB = 2 ** 20;
const DISK = rawDisk(128);
const DISK_NAME = "My Box-disk001.vmdk";

Deno.test("an OVF gives its default size and its disks in the guest's order, whatever its prefixes", () => {
  const disk = (mib: number, ...files: string[]) => ({ files, isGzipped: false, capacityBytes: mib * MIB });
  const disks = [disk(8, "app-disk2.vmdk"), disk(4, "app-disk1.vmdk"), disk(3)];
  const expected = { vcpus: 2, memoryMiB: 3072, disks, interfaceCount: 1, firmware: "bios" };
  const renamed = vmwareOvf.replaceAll(/\brasd(?=[:=])/g, "ns2").replaceAll(/<(\/?)([A-Z]\w+[\s>])/g, "<$1ovf:$2");
  for (const text of [vmwareOvf, renamed]) assert.deepEqual(readOvf(text), expected);
  assert.equal(readOvf(vmwareOvf.replace('"bios"', '"efi"')).firmware, "efi");
  const { vcpus, memoryMiB, disks: [only] } = readOvf(virtualBoxOvf);
  assert.deepEqual([vcpus, memoryMiB, only?.capacityBytes], [1, 192, 6 * MIB + 512]);
  const units = ["byte", "byte*2^20", "byte * 10^9", "byte * 1024", "MegaBytes", "GigaBytes", "KB", "MiB"];
  assert.deepEqual(units.map(unitBytes), [1, MIB, 1e9, 1024, MIB, 2 ** 30, 1024, MIB]);
  assert.throws(() => unitBytes("bit * 2^20"), /unknown unit/);
});

Deno.test("long names are read in each format that tar writes", async () => {
  using directory = temporaryDirectory();
  const name = `${"földer".repeat(12)}/${"disk".repeat(20)}.vmdk`;
  Deno.mkdirSync(`${directory.path}/${name.split("/")[0]}`);
  Deno.writeFileSync(`${directory.path}/${name}`, DISK.subarray(0, 1000));
  for (const format of ["gnu", "posix", "ustar"]) {
    await runProgram("tar", [`--format=${format}`, "-cf", "a.tar", name.split("/")[0]!], { cwd: directory.path });
    const found = [];
    for await (const member of tarMembers([Deno.readFileSync(`${directory.path}/a.tar`)])) {
      found.push([member.name, Buffer.concat(await Array.fromAsync(member.chunks()))]);
    }
    assert.deepEqual(found, [[name, DISK.subarray(0, 1000)]], format);
  }
});

imageTest("an OVA becomes raw volumes, a system template and a profile, which all go with it", async (cli) => {
  const { pvc, file, rig, storage } = cli;
  const ovf = Buffer.from(`\uFEFF${vmwareOvf.replaceAll("\n", "\r\n")}`, "utf16le");
  await pvc(["provisioner", "ova", "upload", "app", file("a.ova", vmwareOva(DISK, rawDisk(64), ovf)), "-p", "vms"]);
  assert.deepEqual(cli.volumes(), ["vms/ova_app_sda", "vms/ova_app_sdb", "vms/ova_app_sdc"]);
  const expected = [Buffer.concat([DISK], 8 * MIB), Buffer.concat([rawDisk(64)], 4 * MIB), Buffer.alloc(3 * MIB)];
  cli.volumes().forEach((volume, index) => assert.ok(storage.read(volume).equals(expected[index]!), volume));
  for (const path of ["/provisioner/ova", "/provisioner/ova/app"]) assertShape(await rig.ok("GET", path), "ova[]");
  const [template] = await rig.ok("GET", "/provisioner/template/system/app");
  assert.deepEqual([template.vcpu_count, template.vram_mb], [2, 3072]);
  assert.match(await pvc("provisioner ova list"), /sdc: vms\/ova_app_sdc \(1G\)/);
  await pvc("provisioner ova remove app -y");
  assert.deepEqual([cli.volumes(), await pvc("provisioner profile list -f raw")], [[], ""]);
});

imageTest("an OVA that was made for UEFI gives VMs with UEFI", async ({ pvc, file }) => {
  const ovf = Buffer.from(vmwareOvf.replace('"bios"', '"efi"'));
  await pvc(["provisioner", "ova", "upload", "app", file("a.ova", vmwareOva(DISK, rawDisk(64), ovf)), "-p", "vms"]);
  await pvc("provisioner create app1 app --no-start");
  assert.match(await pvc("vm hardware get app1"), /Firmware:? +uefi\n/);
});

imageTest("an OVA may be packed by hand, and its disk compressed or in pieces", async ({ pvc, file, storage }) => {
  const packed = gzipSync(DISK);
  const withFile = (
    attributes: string,
  ): Member => ["a.ovf", virtualBoxOvf.replace('ovf:id="file1"', `$& ${attributes}`)];
  const archives = [
    virtualBoxOva(DISK),
    tarOf(["./box/", "", "5"], [`./box/${DISK_NAME}`, DISK], ["./box/._a.ovf", "\0"], ["./box/a.ovf", virtualBoxOvf]),
    tarOf(["a.ovf", virtualBoxOvf.replace("My Box-", "My%20Box-")], [DISK_NAME, DISK]),
    tarOf(
      withFile(`ovf:compression="gzip" ovf:size="${packed.length}" ovf:chunkSize="${packed.length - 9}"`),
      [`${DISK_NAME}.000000000`, packed.subarray(0, -9)],
      [`${DISK_NAME}.000000001`, packed.subarray(-9)],
    ),
  ];
  for (const [index, archive] of archives.entries()) {
    await pvc(["provisioner", "ova", "upload", `box${index}`, file("a.ova", archive), "-p", "vms"]);
    assert.ok(storage.read(`vms/ova_box${index}_sda`).equals(Buffer.concat([DISK], 6 * MIB + 512)), `box${index}`);
  }
  assert.equal(storage.paths().length, archives.length);
});

imageTest("an OVA that is damaged or points outside itself is refused, and leaves nothing", async (cli) => {
  const outside = cli.file("outside", DISK);
  const withOvf = (from: string, to: string): Buffer =>
    tarOf(["a.ovf", virtualBoxOvf.replace(from, to)], [DISK_NAME, DISK]);
  const whole = virtualBoxOva(DISK);
  const cases: [Uint8Array, RegExp][] = [
    [whole.subarray(0, 50_000), /ends too early/],
    [Buffer.from(whole).fill(0, 50_000, 50_001), /disk001\.vmdk does not have the digest/],
    [gzipSync(whole, { level: 0 }), /not a tar archive/],
    [tarOf([DISK_NAME, DISK]), /no \.ovf file/],
    [tarOf(["a.ovf", virtualBoxOvf]), /lacks the disk/],
    [tarOf(["a.ovf", virtualBoxOvf], ["../outside", "x"]), /outside it/],
    [tarOf(["a.ovf", virtualBoxOvf], [DISK_NAME, "", "2"]), /a link/],
    [withOvf(DISK_NAME, outside), /outside it/],
    [withOvf(DISK_NAME, `file://${outside}`), /outside it/],
    [withOvf("<Envelope", `<!DOCTYPE e [<!ENTITY x SYSTEM "file://${outside}">]><Envelope`), /DOCTYPE/],
    [withOvf("</Envelope>", `<VirtualSystem/></Envelope>`), /describes 2 VMs/],
    [withOvf(">192<", ">lots<"), /"lots" as the amount of memory/],
    [withOvf('ovf:id="file1"', '$& ovf:compression="gzip"'), /cannot be unpacked/],
    [tarOf(["a.ovf", virtualBoxOvf], [DISK_NAME, "# Disk DescriptorFile\n"]), /refers to another file/],
  ];
  for (const [archive, message] of cases) {
    const { error } = await cli.run(["provisioner", "ova", "upload", "bad", cli.file("a.ova", archive), "-p", "vms"]);
    assert.match(error, message);
    assert.deepEqual(cli.volumes(), []);
  }
  assert.equal(await cli.pvc("provisioner ova list -f raw"), "");
});
