import assert from "node:assert/strict";
import { z } from "zod";
import { linuxSriov } from "../../../src/host/sriov/linux_sriov.ts";
import { configuredPfs, sriovKeys } from "../../../src/model/config/sections/sriov.ts";
import { PF, SriovCardTwin } from "../../twins/sriov_card.ts";

const ensure = (card: SriovCardTwin, vfCount: number, settings = {}, name = PF) =>
  linuxSriov([{ name, mtu: 9000, vfCount }], card).ensure((vf) =>
    vf === `${PF}v1` ? { request: 7, settings } : undefined
  );

Deno.test("a PF gets its VFs, each with its name, MTU and settings, and a second pass changes nothing", async () => {
  using card = new SriovCardTwin();
  const settings = {
    ...{ vlanId: 100, vlanQos: 3, minTxMbps: 10, maxTxMbps: 500 },
    ...{ linkState: "disable", spoofCheck: false, trust: true, queryRss: true },
  };
  const status = await ensure(card, 11, settings);
  assert.deepEqual(status.pfs, [{ name: PF, mtu: 9000, problem: null }]);
  assert.deepEqual(status.vfs.map(({ name }) => name), Array.from({ length: 11 }, (_, index) => `${PF}v${index}`));
  assert.deepEqual(status.vfs[1], {
    ...{ name: "ens1f1v1", pf: PF, pci: "0000:3b:0a.1", mac: "00:00:5e:00:53:01", mtu: 9000 },
    ...{ settings, request: 7, problem: null },
  });
  assert.deepEqual([status.vfs[10].pci, status.vfs[10].settings.spoofCheck], ["0000:3b:0b.2", true]);
  assert.ok(card.changes.includes("ens1f1 up") && card.changes.includes("eth10 name ens1f1v10"));
  card.changes.length = 0;
  assert.deepEqual(await ensure(card, 11, settings), status);
  assert.deepEqual(card.changes, []);
});

Deno.test("a new count of VFs waits until no VF is in use", async () => {
  for (const use of ["passThrough", "addMacvtap"]) {
    using card = new SriovCardTwin();
    await ensure(card, 3);
    assert.equal((await ensure(card, 2)).vfs.length, 2);
    card[use](1);
    const { pfs, vfs } = await ensure(card, 4, { vlanId: 5 });
    assert.match(pfs[0].problem, /keeps 2 VFs instead of 4.*ens1f1v1.*Flush/);
    assert.deepEqual(vfs.map(({ name, settings }) => [name, settings.vlanId]), [["ens1f1v0", 0], ["ens1f1v1", 5]]);
  }
});

Deno.test("a setting that the driver refuses is named, and holds up no other", async () => {
  using card = new SriovCardTwin();
  card.refuses = /min_tx_rate/;
  const { vfs: [other, vf] } = await ensure(card, 2, { minTxMbps: 10, trust: true });
  assert.match(vf.problem, /"vf 1 min_tx_rate 10 max_tx_rate 0" was refused.*not supported/);
  assert.deepEqual([vf.settings.minTxMbps, vf.settings.trust, other.problem], [0, true, null]);
});

Deno.test("a PF that is missing, has no SR-IOV or has too few VFs says so", async () => {
  using card = new SriovCardTwin();
  using plain = new SriovCardTwin({ totalVfs: 0 });
  assert.match((await ensure(card, 2, {}, "eno9")).pfs[0].problem, /no such device/);
  assert.match((await ensure(card, 17)).pfs[0].problem, /offers 16 VFs, not 17/);
  assert.match((await ensure(plain, 2)).pfs[0].problem, /offers no VFs/);
  assert.deepEqual(plain.changes, []);
});

Deno.test("the config names a PF by phy or by device, once, and only counts when enabled", () => {
  const read = (sriov_device, sriov_enable = true) =>
    configuredPfs(z.object(sriovKeys).parse({ sriov_enable, sriov_device }));
  const two = [{ phy: "a", vfcount: 2 }, { device: "b", mtu: 9000, vfcount: 4 }];
  assert.deepEqual(read(two), [{ name: "a", mtu: 1500, vfCount: 2 }, { name: "b", mtu: 9000, vfCount: 4 }]);
  assert.deepEqual(read(two, false), []);
  assert.deepEqual(read(null), []);
  assert.throws(() => read([{ vfcount: 2 }]), /name one network device/);
  assert.throws(() => read([{ phy: "a", device: "b", vfcount: 2 }]), /name one network device/);
  assert.throws(() => read([{ phy: "../a", vfcount: 2 }]), /give a network device/);
  assert.throws(() => read([...two, { device: "a", vfcount: 1 }]), /each device once/);
});
