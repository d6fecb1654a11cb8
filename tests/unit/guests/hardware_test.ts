/** Changing a VM's hardware, and keeping it the same. */

import assert from "node:assert/strict";
import * as fc from "fast-check";
import { findVm } from "../../../src/cluster/vm/find.ts";
import { showsPowerOff } from "../../../src/host/hypervisor/libvirt_exit.ts";
import { withPlacesOf } from "../../../src/model/domain/places.ts";
import { FIRMWARES, OPERATING_SYSTEMS } from "../../../src/model/hardware/choices.ts";
import { hardwareEdits, withHardware } from "../../../src/model/hardware/edits.ts";
import { readHardware } from "../../../src/model/hardware/read.ts";
import { twinConfig } from "../../twins/config.ts";
import { PLATFORM } from "../../twins/hypervisor/libvirt.ts";
import { cliTest } from "../cli/cli_rig.ts";
import { imageTest, rawDisk } from "../image/image_rig.ts";
import { domainXml, until } from "../roles/api/api_rig.ts";
import { hardwareOf, importImage, isoFile } from "./guests_rig.ts";

const withDevices = (name: string, devices: string): string => domainXml(name).replace("</devices>", `${devices}\n$&`);
const disk = (target: string, bus: string): string =>
  `<disk type="network"><source protocol="rbd" name="vms/${target}"/>\n<target dev="${target}" bus="${bus}"/></disk>`;

Deno.test("hardware that is written is read back, and what it does not know stays", () => {
  const config = twinConfig(["hv1"], ["hv1"]);
  const some = (targets: string[], source: fc.Arbitrary<string | null>) =>
    fc.subarray(targets).chain((chosen) =>
      fc.tuple(
        ...chosen.map((target) =>
          fc.record({ target: fc.constant(target), bus: fc.constantFrom("scsi", "sata"), source }, {
            noNullPrototype: true,
          })
        ),
      )
    );
  const wanted = fc.record({
    os: fc.constantFrom(null, ...OPERATING_SYSTEMS),
    firmware: fc.constantFrom(...FIRMWARES),
    tpm: fc.boolean(),
    machine: fc.constantFrom("q35", "pc-q35-7.1"),
    cpu: fc.constantFrom("default", "host-model", "EPYC,+ssbd,+ibpb"),
    vcpus: fc.integer({ min: 1, max: 64 }),
    memory: fc.integer({ min: 32, max: 2 ** 20 }),
    disks: some(["sda", "sdb", "sdh"], fc.constantFrom("vms/a", "other/b <&> c")),
    drives: some(["sdx", "sdy"], fc.constantFrom(null, "vms/cd@one")),
    serial: fc.boolean(),
    vnc: fc.constantFrom(null, "127.0.0.1"),
  });
  const first = withDevices("a", `<!-- mine --><watchdog model="i6300esb"/>`).replace(
    "<source bridge",
    `<mac address="52:54:00:00:00:01"/>$&`,
  );
  fc.assert(fc.property(fc.array(wanted, { minLength: 1, maxLength: 3 }), (changes) => {
    let xml = first;
    for (const change of changes) {
      const after = {
        ...readHardware(xml),
        ...change,
        boot: [...change.drives, ...change.disks].map(({ target }) => target).concat("52:54:00:00:00:01"),
      };
      xml = withHardware(config, xml, () => after);
      assert.deepEqual(hardwareEdits(readHardware(xml), after).map(({ summary }) => summary), []);
    }
    assert.match(xml, /<!-- mine --><watchdog model="i6300esb"\/>/);
  }));
});

Deno.test("a device keeps the address that libvirt gave it, and one that its user gave is never taken", () => {
  const address = (slot: number): string => `<address type="pci" bus="0x00" slot="0x0${slot}" function="0x0"/>`;
  const live = domainXml("a").replace('machine="q35"', 'machine="pc-q35-7.2"').replace("</disk>", `${address(4)}$&`);
  assert.match(withPlacesOf(domainXml("a"), live), /machine="pc-q35-7\.2".*"vda".*slot="0x04".*<\/disk>/s);
  const taken = withDevices("a", `<rng model="virtio">${address(4)}</rng>`);
  assert.equal(withPlacesOf(taken, live).split('slot="0x04"').length, 2);
  const other = domainXml("a").replace('machine="q35"', 'machine="pc"');
  assert.equal(withPlacesOf(other, live), other);
});

cliTest("XML that libvirt would refuse is refused with its line, and the VM stays as it was", async ({ rig }) => {
  await rig.ok("POST", "/vm", { xml: domainXml("a") });
  const { xml: before } = await rig.vm("a");
  rig.twins.hypervisors.objectionTo = (xml) => xml.includes("kazoo") ? "unsupported sound model 'kazoo'" : undefined;
  const cases: [string, RegExp][] = [
    [disk("sdb", "scuzzy"), /line 14: there is no bus "scuzzy"/],
    [disk("vda", "virtio"), /line 14: two disks have the target vda/],
    [disk("hda", "ide"), /line 14: hda is on IDE/],
    [`<sound model="kazoo"/>`, /line 13: unsupported sound model/],
  ];
  for (const [device, message] of cases) {
    for (const [method, path, name] of [["PUT", "/vm/a", "a"], ["POST", "/vm", "b"]] as const) {
      const { status, body } = await rig.call(method, path, { xml: withDevices(name, device) });
      assert.deepEqual([status, message.test(body.message)], [400, true], `${device}: ${body.message}`);
    }
  }
  assert.equal((await rig.vm("a")).xml, before);
});

cliTest("vCPUs that are only allowed for do not count", async ({ rig }) => {
  await rig.ok("POST", "/vm", { xml: domainXml("a").replace("<vcpu>1<", "<vcpu current='1'>64<") });
  assert.equal(findVm(rig.cluster.store, "a").footprint.vcpus, 1);
});

imageTest("drives are filled and emptied while the VM runs, and its boot order and buses change", async (cli) => {
  const { pvc, run, rig } = cli;
  for (const name of ["one", "two"]) await importImage(cli, name, isoFile([0]));
  await pvc("vm create a --os linux --iso one --iso two --disk 1M");
  const live = () => readHardware(rig.twins.hypervisors.qemus()[0]!.xml).drives.map(({ source }) => source).sort();
  assert.match((await run("vm cdrom eject a")).error, /sdb and sdc hold one/);
  await pvc("vm cdrom eject a --drive sdc");
  assert.deepEqual(live(), [null, "vms/image_one@pvc-image"]);
  await pvc("vm cdrom insert a one");
  assert.deepEqual(JSON.parse(await pvc("vm cdrom list a -f json")).map(({ image }) => image), ["one", "one"]);
  assert.deepEqual(live(), ["vms/image_one@pvc-image", "vms/image_one@pvc-image"]);

  await pvc("vm boot-order a sdc,disk");
  assert.equal(await pvc("vm boot-order a -f raw"), "sdc\nsda\n");
  assert.match((await run("vm boot-order a network")).error, /no network to boot from/);
  await pvc("vm hardware set a --bus sata --vcpus 2 --tpm --no-restart");
  assert.partialDeepStrictEqual(await hardwareOf(cli, "a"), {
    vcpus: 2,
    tpm: true,
    disks: [{ bus: "sata" }],
    boot: ["sdc", "sda"],
  });
  await pvc("vm restart a -y --wait");
  assert.equal((await hardwareOf(cli, "a")).state_volumes.length, 2);
});

imageTest("disks that come to share a bus get a place each, and the seed stays where it is", async (cli) => {
  await importImage(cli, "debian", rawDisk(256));
  await cli.pvc("vm create a --image debian --disk 1M --disk 1M,bus=virtio --no-start");
  await cli.pvc("vm hardware set a --bus sata");
  assert.deepEqual((await hardwareOf(cli, "a")).disks.map(({ target, bus, source }) => `${target} ${bus} ${source}`), [
    ...["sda sata vms/a_sda", "sdb sata vms/a_vda", "vdz virtio vms/a_seed"],
  ]);
});

cliTest(
  "a guest that powers itself off stays off if it is told to, and one that crashes never does",
  async ({ pvc, rig }) => {
    const { hypervisors } = rig.twins;
    async function after(end: "powerOff" | "crash"): Promise<string> {
      const [{ uuid, host, boot }] = hypervisors.qemus();
      hypervisors.on(host.name)[end](uuid);
      await until(
        "it is dealt with",
        async () =>
          hypervisors.qemus().some((one) => one.boot > boot && one.state === "running") ||
          (await rig.vm("a")).state === "stop",
      );
      await pvc((await rig.vm("a")).state === "stop" ? "vm info a" : "vm start a --wait");
      return `${(await rig.vm("a")).state}: ${(await rig.ok("GET", "/vm/a/history")).last_stop.reason}`;
    }
    await rig.startVm("a");
    assert.equal(await after("powerOff"), "start: the guest powered itself off");
    await pvc("vm meta a --on-poweroff stop");
    assert.match(await after("crash"), /^start: it crashed/);
    assert.equal(await after("powerOff"), "stop: the guest powered itself off");
    assert.deepEqual(hypervisors.qemus(), []);
  },
);

Deno.test("libvirt's log tells a power-off from a signal, and from an earlier boot of the host", () => {
  const logOf = (signal: string, reason: string): string =>
    `2030-01-01 10:00:00.000+0000: starting up libvirt version: 9.0.0\n${signal}\n` +
    `2030-01-01 10:05:00.000+0000: shutting down, reason=${reason}\n`;
  const byLibvirt = logOf("qemu-system-x86_64: terminating on signal 15 from pid 77 (/usr/sbin/libvirtd)", "shutdown");
  const [early, late] = [Date.parse("2030-01-01T09:00Z"), Date.parse("2030-01-01T11:00Z")];
  assert.equal(showsPowerOff(byLibvirt, "77", early), true);
  assert.equal(showsPowerOff(byLibvirt, "78", early), false);
  assert.equal(showsPowerOff(byLibvirt, "77", late), false);
  assert.equal(showsPowerOff(logOf("", "crashed"), "77", early), false);
  assert.equal(
    showsPowerOff(`${byLibvirt}2030-01-01 10:06:00.000+0000: starting up libvirt version: 9.0.0\n`, "77", early),
    false,
  );
});

const NEWER = {
  machines: `pc-i440fx-10.0 pc-q35-10.0 ${PLATFORM.machines}`,
  cpuVendor: "Intel",
  cpuModels: `${PLATFORM.cpuModels} SapphireRapids`,
  cpuFeatures: `${PLATFORM.cpuFeatures} amx-tile`,
};

cliTest(
  "among unlike nodes, a VM gets what all of them have, and moves to one that can take it live",
  async ({ pvc, rig }) => {
    const { hypervisors } = rig.twins;
    const hostModel = (name: string): string => domainXml(name, { more: `<cpu mode="host-model"/>` });
    await pvc("vm create common --disk 1M --target hv1");
    assert.partialDeepStrictEqual(await hardwareOf({ pvc }, "common"), { machine: "pc-i440fx-7.2", cpu: "Westmere" });
    await rig.startVm("ballast", { node: "hv3" });
    await rig.startVm("own", { xml: hostModel("own"), node: "hv1" });
    await rig.startVm("limited", { xml: hostModel("limited"), node: "hv1", limit: "hv1,hv2" });
    assert.match(hypervisors.qemus().find(({ name }) => name === "own")!.xml, /machine="pc-q35-7\.2"/);
    const { nodes } = JSON.parse(await pvc("cluster capacity -f json"));
    assert.deepEqual(nodes.flatMap(({ not_live }) => not_live).map(({ vm, reason }) => `${vm}: ${reason}`), [
      "limited: hv2 has a CPU without amx-tile",
    ]);
    await pvc("node flush hv1 --wait");
    assert.equal((await rig.vm("own")).node, "hv3");
  },
  { platform: (node) => node === "hv2" ? PLATFORM : NEWER },
);
