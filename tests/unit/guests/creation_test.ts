/** `vm create` and `image import` for any system. */

import assert from "node:assert/strict";
import { execFileSync } from "node:child_process";
import { findVm } from "../../../src/cluster/vm/find.ts";
import { RESERVATIONS } from "../../../src/store/collections.ts";
import { variablesFile } from "../../twins/firmware.ts";
import { addNetwork, type ImageRig, imageTest, KEY, rawDisk } from "../image/image_rig.ts";
import { addProfile } from "../provisioner/provisioner_rig.ts";
import { until } from "../roles/api/api_rig.ts";
import { gptDisk, hardwareOf, importImage, isoFile, PARTITION_TYPES } from "./guests_rig.ts";

const { efi, biosBoot } = PARTITION_TYPES;

function seedOf({ storage }: ImageRig, name: string): { label: string; files: Record<string, string> } {
  return JSON.parse(storage.read(`vms/${name}_seed`).toString());
}

imageTest(
  "a Windows VM has what Microsoft requires of one for Windows 11, and what its installer can drive",
  async (cli) => {
    await addNetwork(cli, 100);
    for (const name of ["win11", "drivers"]) await importImage(cli, name, isoFile([0, 0xef]));
    const made = JSON.parse(
      await cli.pvc(
        "vm create desk1 --os windows --iso win11 --iso drivers --network net100 --force --no-start -f json",
      ),
    );
    assert.partialDeepStrictEqual(made, { name: "desk1", state: "stop", on_poweroff: "stop" });
    const { disks, drives, interfaces, boot, cpu, ...system } = await hardwareOf(cli, "desk1");
    // Its requirements for a virtual machine: 2 processors, 4 GB, 64 GB, UEFI with Secure Boot, and TPM 2.0.
    assert.partialDeepStrictEqual(system, {
      vcpus: 2,
      memory: 4096,
      firmware: "uefi-secure",
      tpm: true,
      machine: "pc-q35-7.2",
    });
    assert.equal(cli.storage.content(disks[0]!.source).sizeBytes, 64 * 2 ** 30);
    assert.match(made.xml, /<backend type=.emulator. version=.2\.0./);
    // Version 24H2 needs SSE4.2 and POPCNT, which Nehalem was the first to have.
    assert.match(cpu, /^(Nehalem|Westmere)/);
    assert.deepEqual([...disks, ...drives].map(({ bus }) => bus), ["sata", "sata", "sata"]);
    assert.deepEqual(drives.map(({ source }) => source), ["vms/image_win11@pvc-image", "vms/image_drivers@pvc-image"]);
    assert.deepEqual([interfaces[0]!.model, boot], ["e1000e", ["sda", "sdb", "sdc"]]);
    for (const part of [/<hyperv/, /<clock offset=.localtime./, /<input type=.tablet./, /<smm state=.on./]) {
      assert
        .match(made.xml, part);
    }
    assert.match((await cli.run("image remove win11 -y")).error, /desk1/);
  },
);

imageTest("an image gets UEFI only if nothing else can boot it", async (cli) => {
  const cases: [string, Uint8Array, string][] = [
    ["--image", rawDisk(256), "bios pc-i440fx-7.2"],
    ["--image", gptDisk([efi]), "uefi pc-q35-7.2"],
    ["--image", gptDisk([biosBoot, efi], "GRUB"), "bios pc-i440fx-7.2"],
    ["--iso", isoFile([0xef]), "uefi pc-q35-7.2"],
    ["--iso", isoFile([0, 0xef]), "bios pc-i440fx-7.2"],
  ];
  for (const [index, [option, content, expected]] of cases.entries()) {
    await importImage(cli, `i${index}`, content);
    await cli.pvc(`vm create vm${index} ${option} i${index} --disk 1M --no-start`);
    const { firmware, machine } = await hardwareOf(cli, `vm${index}`);
    assert.equal(`${firmware} ${machine}`, expected, `case ${index}`);
  }
  const { xml } = await cli.rig.vm("vm0");
  for (const part of [/org\.qemu\.guest_agent\.0/, /discard=.unmap./, /iothread=.1./, /queues=/]) {
    assert.match(xml, part);
  }
});

imageTest("disks go to their pools and buses, and a static address is in the seed and reserved", async (cli) => {
  const { pvc, rig: { cluster: { store }, twins }, storage } = cli;
  await addNetwork(cli, 100);
  storage.addPool("hdd");
  await importImage(cli, "debian", rawDisk(256));
  await pvc(
    "vm create Web_1 --image debian --disk 1M --disk 2M,pool=hdd,bus=virtio --disk bus=sata,3M --network 100 " +
      "--mac 52-54-00-AA-BB-CC --address 10.77.100.7",
  );
  assert.deepEqual((await hardwareOf(cli, "Web_1")).disks.map(({ source, bus }) => `${source} ${bus}`), [
    ...["vms/Web_1_sda scsi", "hdd/Web_1_vda virtio", "vms/Web_1_sdb sata", "vms/Web_1_seed virtio"],
  ]);
  const { label, files } = seedOf(cli, "Web_1");
  assert.equal(label, "cidata");
  assert.partialDeepStrictEqual(JSON.parse(files["network-config"]!).config, [{
    mac_address: "52:54:00:aa:bb:cc",
    subnets: [{ address: "10.77.100.7/24", gateway: "10.77.100.1" }],
  }]);
  assert.match(
    (await cli.run("vm create web2 --image debian --network 100 --address 10.77.100.7")).error,
    /10\.77\.100\.7/,
  );

  await pvc("vm create web3 --image debian --network 100");
  const [mac = ""] = findVm(store, "web3").footprint.macs;
  const servedName = () =>
    twins.names.map((node) => twins.node(node).guestNetworking.serving?.names.get(mac)).find(Boolean);
  await until("DHCP knows its name before it asks", () => servedName() === "web3");
  await pvc("vm remove Web_1 -y");
  assert.deepEqual(store.list(RESERVATIONS), []);
});

imageTest("Windows gets its seed as a config drive on a CD", async (cli) => {
  await importImage(cli, "server", gptDisk([efi]));
  await cli.pvc(["vm", "create", "w1", "--os", "windows", "--image", "server", "--ssh-key", KEY, "--no-start"]);
  const { label, files } = seedOf(cli, "w1");
  const { uuid } = await cli.rig.vm("w1");
  assert.equal(label, "config-2");
  assert.partialDeepStrictEqual(JSON.parse(files["openstack/latest/meta_data.json"]!), {
    uuid,
    hostname: "w1",
    public_keys: { key0: KEY },
  });
  assert.ok((await hardwareOf(cli, "w1")).drives.some(({ source }) => source === "vms/w1_seed"));
  assert.doesNotMatch(await cli.pvc("vm cdrom list w1"), /seed/);
});

imageTest("a VM that could not work is refused, and nothing is left", async (cli) => {
  await addNetwork(cli, 100);
  await importImage(cli, "disk", rawDisk(256));
  await importImage(cli, "cd", isoFile([0]));
  const before = cli.volumes();
  const cases: [string, RegExp][] = [
    ["--image cd", /is an ISO/],
    ["--iso disk", /no ISO|not an ISO/],
    ["--iso none", /no image "none"/],
    ["--firmware uefi-secure --machine pc", /needs a q35/],
    ["--machine pc-q35-99.0", /No node has the machine/],
    ["--cpu Z80", /No node can run the CPU "Z80"/],
    ["--machine q35 --disk 1M,bus=ide", /IDE/],
    ["--disk 1M,bus=floppy", /no bus "floppy"/],
    ["--disk 1M,colour=red", /is not a disk/],
    ["--disk 1M --disk bus=sata", /disk 2 has no size/],
    ["--disk 1M,pool=none", /none/],
    ["--mac 52:54:00:00:00:01", /more MAC addresses than networks/],
    ["--network 100 --mac 01:00:5e:00:00:01", /01:00:5e/],
    ["--network 100 --address 10.1.1.1", /10\.1\.1\.1/],
    ["--network 100 --gateway 10.77.100.1", /go with a static address/],
    ["--firmware uefi --uefi-vars disk", /holds no UEFI variables/],
  ];
  for (const [args, message] of cases) {
    assert.match(
      (await cli.run(`vm create new ${args}${args.includes("--disk") ? "" : " --disk 1M"}`)).error,
      message,
      args,
    );
  }
  assert.deepEqual([cli.volumes(), await cli.pvc("vm list -f raw")], [before, ""]);
});

imageTest("an admin's own template of UEFI variables is used", async (cli) => {
  const own = variablesFile("our keys", { hasKeys: true });
  await importImage(cli, "keys", own);
  await cli.pvc("vm create a --firmware uefi-secure --uefi-vars keys --disk 1M");
  assert.deepEqual(cli.storage.read((await hardwareOf(cli, "a")).state_volumes[0]!), own);
});

imageTest("a packed image is stored as the plain one, and one that is cut short is refused", async (cli) => {
  const disk = rawDisk(256);
  for (const packer of ["gzip", "xz", "zstd", "bzip2"]) {
    const packed = execFileSync(packer, ["-c"], { input: disk });
    await importImage(cli, packer, packed);
    assert.deepEqual(cli.storage.read(`vms/image_${packer}@pvc-image`), disk, packer);
    await assert.rejects(importImage(cli, "cut", packed.subarray(0, -9)), new RegExp(packer));
  }
  await importImage(cli, "cd", execFileSync("xz", ["-c"], { input: isoFile() }));
  assert.equal(JSON.parse(await cli.pvc("image list ^cd -f json"))[0].format, "iso");
  await assert.rejects(importImage(cli, "cut", isoFile().subarray(0, 50_000)), /cut short|incomplete/);
  assert.equal(cli.volumes().length, 5);
});

imageTest("a template's hardware is changed piece by piece, and its VMs get it", async (cli) => {
  const { pvc, run, rig, storage } = cli;
  await addProfile(rig.cluster, storage);
  const chosen = async () => {
    const { os, firmware, tpm } = JSON.parse(await pvc("provisioner template system list -f json"))[0];
    return [os, firmware, tpm];
  };
  await pvc("provisioner template system modify small --firmware uefi-secure");
  await pvc("provisioner template system modify small --tpm");
  assert.match((await run("provisioner template system modify small --machine pc")).error, /needs a q35/);
  assert.deepEqual(await chosen(), [undefined, "uefi-secure", true]);
  for (const name of ["one", "two"]) storage.add(`vms/${name}`, 2048);
  await pvc("provisioner create web1 small --iso vms/one --iso vms/two");
  const { firmware, drives, state_volumes } = await hardwareOf(cli, "web1");
  assert.deepEqual([firmware, state_volumes.length], ["uefi-secure", 3]);
  assert.deepEqual(drives.map(({ source }) => source), ["vms/one", "vms/two", "vms/web1_seed"]);
  await pvc("provisioner template system modify small --default-hardware --os linux");
  assert.deepEqual(await chosen(), ["linux", undefined, undefined]);
});
