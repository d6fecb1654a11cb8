/** `provisioner create --iso`, with a bootable ISO image on a real volume. */

import assert from "node:assert/strict";
import { Buffer } from "node:buffer";
import { writeFileSync } from "node:fs";
import { api, exec, pvc, serialLogs, waitUntil } from "../rig/mod.ts";
import { addProfile } from "../rig/provisioner.ts";
import { sharedDirectory } from "./storage_rig.ts";

const NAME = "installing";
const VM = `${NAME}1`;

/** An x86 boot sector that writes `text` to the first serial port, and halts. */
function bootSector(text: string): Buffer {
  const [chooseSerialPort, halt] = [[0xba, 0xf8, 0x03], [0xfa, 0xf4]];
  const send = (byte: number) => [0xb0, byte, 0xee];
  const sector = Buffer.alloc(512);
  sector.set([...chooseSerialPort, ...[...Buffer.from(text)].flatMap(send), ...halt]);
  sector.set([0x55, 0xaa], 510);
  return sector;
}

const log = (): string => Object.values(serialLogs(VM)).join("");

Deno.test("a VM boots its installer while its disk is blank, and then its disk", async () => {
  const removeIso = async () => void await api("DELETE", `/storage/ceph/volume/vms/${NAME}-iso`);
  await removeIso();
  await using _iso = { [Symbol.asyncDispose]: removeIso };
  await using _profile = await addProfile(NAME, { disks: [{ disk_id: "sda", disk_size: 1 }] });
  using files = sharedDirectory();
  const run = crypto.randomUUID();
  const [fromIso, fromDisk] = [`installer ${run}`, `disk ${run}`];
  writeFileSync(`${files.here}/installer`, bootSector(`${fromIso}\n`));
  writeFileSync(`${files.here}/system`, bootSector(`${fromDisk}\n`));
  const makeIso = `genisoimage -quiet -no-emul-boot -b installer ${files.there}/installer`;
  await exec("hv1", ["sh", "-ec", `${makeIso} | rbd import --no-progress - vms/${NAME}-iso`]);

  await pvc(["provisioner", "create", VM, NAME, "--iso", `vms/${NAME}-iso`]);
  await waitUntil("the installer to boot", () => log().includes(fromIso));
  assert.ok(!log().includes(fromDisk));

  await pvc(["vm", "stop", "--yes", VM]);
  await pvc(["storage", "volume", "upload", "vms", `${VM}_sda`, `${files.here}/system`, "--format", "raw"]);
  await pvc(["vm", "start", VM]);
  await waitUntil("the disk to boot", () => log().includes(fromDisk));
  assert.equal(log().split(fromIso).length - 1, 1);
});
