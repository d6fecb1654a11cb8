import assert from "node:assert/strict";
import * as fc from "fast-check";
import { readDomain } from "../../../src/model/domain/read.ts";
import { planEvacuation, planRebalance } from "../../../src/policy/plans.ts";
import { VfBookings } from "../../../src/policy/vf_bookings.ts";

const vf = (index: number) => ({ name: `pfv${index}`, pci: `0000:3b:0a.${index}` });
const host = (name, vfs) => ({ name, closed: null, capacityMiB: 1000, cpuCount: 4, load: 0, vfs });
const guest = (name, node, vfs, leaving = null) => ({
  ...{ uuid: name, name, node, leaving, vfs, active: true, memoryMiB: 200, vcpus: 1 },
  ...{ nodeLimit: [], selector: "mem", antiAffinity: null, priority: 0 },
});

Deno.test("a PCI address is read in each spelling that libvirt takes, and a shared macvtap uses nothing", () => {
  const { vfs } = readDomain(`<domain><name>a</name><memory>1</memory><devices>
    <interface type="hostdev"><source><address type="pci" bus="59" slot="012" function="0x1"/></source></interface>
    <hostdev type="pci"><source><address domain="0x0000" bus="0x3B" slot="0xa" function="2"/></source></hostdev>
    <hostdev type="usb"><source><address bus="1" device="2"/></source></hostdev>
    <interface type="direct"><source dev="eno1" mode="bridge"/></interface></devices></domain>`);
  assert.deepEqual(vfs, [1, 2].map((index) => ({ name: null, pci: vf(index).pci })));
});

Deno.test("a VF is one VF by name and by address, and is held on both nodes during a move", () => {
  const hosts = [...["a", "b", "c"].map((name) => host(name, [vf(0)])), host("bare", [])];
  const bookings = new VfBookings(hosts, [guest("old", "b", [{ name: "pfv0", pci: null }], "a")]);
  const byAddress = guest("new", "c", [{ name: null, pci: vf(0).pci }]);
  assert.deepEqual(hosts.map(({ name }) => bookings.misfit(byAddress, name)), [
    'VM "old" has pfv0 on a',
    'VM "old" has pfv0 on b',
    null,
    "bare has no VF at the PCI address 0000:3b:0a.0",
  ]);
  assert.equal(bookings.misfit(guest("gpu", "a", [{ name: null, pci: "0000:01:00.0" }]), "bare"), null);
});

Deno.test("no plan sends a VM to a node where its VF is missing, taken, or promised to another", async () => {
  const names = ["a", "b", "c", "d"];
  const layouts = fc.array(fc.tuple(fc.subarray([0, 1, 2, 3]), fc.boolean()), { minLength: 4, maxLength: 4 });
  let moved = 0;
  await fc.assert(fc.property(layouts, (layout) => {
    const hosts = layout.map(([taken, isFull], at) => host(names[at], (isFull ? [0, 1, 2, 3] : taken).map(vf)));
    const guests = layout.flatMap(([taken], at) => taken.map((n) => guest(names[at] + n, names[at], [vf(n)])));
    const leaving = guests.filter(({ node }) => node < "c");
    for (const { moves } of [planEvacuation({ hosts, guests }, leaving), planRebalance({ hosts, guests }, guests)]) {
      const held = [...guests.map((one) => ({ guest: one, target: one.node })), ...moves];
      const keys = held.map(({ guest, target }) => `${target}/${guest.vfs[0].name}`);
      const existing = hosts.flatMap((one) => one.vfs.map(({ name }) => `${one.name}/${name}`));
      assert.equal(new Set(keys).size, keys.length);
      assert.deepEqual(keys.filter((key) => !existing.includes(key)), []);
      moved += moves.length;
    }
  }));
  assert.ok(moved > 0);
});
