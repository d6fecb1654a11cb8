import assert from "node:assert/strict";
import { detectDisk, parseDeviceSpec } from "../../../src/model/storage/osd_device.ts";

const DISKS = [
  { path: "/dev/sda", sizeBytes: 240_057_409_536, description: "ATA INTEL SSDSC2KB24" },
  { path: "/dev/sdb", sizeBytes: 960_197_124_096, description: "ATA INTEL SSDSC2KB96" },
  { path: "/dev/sdc", sizeBytes: 960_197_124_096, description: "ATA Samsung SSD 883" },
  { path: "/dev/sdd", sizeBytes: 960_197_124_096, description: "ATA INTEL SSDSC2KB96" },
];
const detect = (text: string): string => detectDisk(parseDeviceSpec(text), DISKS).path;

Deno.test("detect: counts the disks of one make and one size, as it is on their label", () => {
  assert.equal(detect("detect:intel:960GB:0"), "/dev/sdb");
  assert.equal(detect("detect:INTEL:0.96TB:1"), "/dev/sdd");
  assert.equal(detect("detect:Samsung:894GiB:0"), "/dev/sdc");
  assert.throws(() => detect("detect:INTEL:960GB:2"), /2 disks have .* \/dev\/sda \(ATA INTEL SSDSC2KB24, 240GB\)/);
});

Deno.test("what does not name a device is refused with the forms that do", () => {
  for (const text of ["", "sdb", "--all", "detect:INTEL:960GB", "file:relative:2G", "file:/a:1M", "/dev/sda\n"]) {
    assert.throws(() => parseDeviceSpec(text), /does not name a device\. \w/);
  }
});
