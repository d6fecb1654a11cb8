/** What the node daemon relies on in libvirt. */

import assert from "node:assert/strict";
import type { Clock } from "../../src/host/clock.ts";
import type { Hypervisor } from "../../src/host/hypervisor/hypervisor.ts";
import { type Contract, eventually } from "./suite.ts";

export interface Guest {
  uuid: string;
  name: string;
  xml: string;
}

export interface HypervisorSubject {
  clock: Clock;
  hypervisor: Hypervisor;
  /** Another node, to which guests can move. */
  peer: string;
  /** A node that is not there. */
  absentPeer: string;
  /** A new 32 MiB guest with no disk and no system, so it ignores ACPI. The subject destroys it afterwards. */
  guest(): Guest;
  restartLibvirtd(): Promise<void>;
  killQemu(guest: Guest): Promise<void>;
}

export function bareGuest(name: string): Guest {
  const uuid = crypto.randomUUID();
  const xml = `<domain type="qemu"><name>${name}</name><uuid>${uuid}</uuid><memory unit="MiB">32</memory>` +
    `<vcpu>1</vcpu><os><type arch="x86_64">hvm</type></os><features><acpi/></features></domain>`;
  return { uuid, name, xml };
}

const running = ({ uuid, name }: Guest) => ({ uuid, name, state: "running", busy: false });

/** Starts a guest, and collects the events that follow. */
async function boot({ clock, hypervisor, guest: newGuest }: HypervisorSubject) {
  const guest = newGuest();
  const events: (string | null)[] = [];
  const stop = hypervisor.watch((uuid) => events.push(uuid));
  const hears = async (event: string | null): Promise<void> => {
    await eventually(clock, `an event for ${event}`, () => events.includes(event));
    events.length = 0;
  };
  await hypervisor.start(guest.xml);
  await hears(guest.uuid);
  return { guest, hears, [Symbol.dispose]: stop };
}

export const hypervisorContract: Contract<HypervisorSubject> = {
  async "a domain that does not exist is null, and stopping it is no error"({ hypervisor, guest }) {
    const { uuid } = guest();
    assert.equal(await hypervisor.find(uuid), null);
    assert.equal(await hypervisor.liveXml(uuid), null);
    await hypervisor.shutdown(uuid);
    await hypervisor.abortMigration(uuid);
    await hypervisor.destroy(uuid);
    await assert.rejects(hypervisor.resume(uuid), { kind: "refused" });
    await assert.rejects(hypervisor.start("<domain/>"), { kind: "refused" });
  },

  async "a started domain runs once, until it is destroyed"(subject) {
    const { hypervisor } = subject;
    using booted = await boot(subject);
    const { uuid, name, xml } = booted.guest;
    await assert.rejects(hypervisor.start(xml), { kind: "refused" });
    await hypervisor.shutdown(uuid);
    await hypervisor.abortMigration(uuid);
    assert.deepEqual(await hypervisor.find(uuid), running(booted.guest));
    assert.deepEqual((await hypervisor.list()).filter((domain) => domain.uuid === uuid), [{ uuid, name }]);
    assert.match(await hypervisor.liveXml(uuid) ?? "", new RegExp(`<name>${name}</name>`));
    assert.equal((await hypervisor.stats()).find((stats) => stats.uuid === uuid)?.memory.actual, 32 * 1024);
    await hypervisor.destroy(uuid);
    assert.equal(await hypervisor.find(uuid), null);
    await booted.hears(uuid);
    assert.equal(await hypervisor.hasPoweredOff(name), false);
  },

  async "a QEMU that dies is reported, and leaves no domain"(subject) {
    using booted = await boot(subject);
    const { guest } = booted;
    await subject.killQemu(guest);
    await booted.hears(guest.uuid);
    await eventually(subject.clock, "it is gone", async () => !await subject.hypervisor.find(guest.uuid));
    assert.equal(await subject.hypervisor.hasPoweredOff(guest.name), false);
  },

  async "a node names the versions of both machines, and CPUs that it can run"({ hypervisor }) {
    const { machines, cpuModels } = await hypervisor.platform();
    assert.match(machines, /(^| )pc-i440fx-\d.* pc-q35-\d|(^| )pc-q35-\d.* pc-i440fx-\d/);
    assert.match(cpuModels, /\b(Westmere|kvm64|Opteron_G2)\b/);
  },

  async "a migration leaves one copy, paused on the target until it is resumed"(subject) {
    const { hypervisor, peer } = subject;
    using booted = await boot(subject);
    const { guest } = booted;
    await hypervisor.migrate(guest.uuid, peer, { maxDowntimeMs: 300 });
    assert.equal(await hypervisor.find(guest.uuid), null);
    assert.deepEqual(await hypervisor.peer(peer).find(guest.uuid), { ...running(guest), state: "paused" });
    await hypervisor.peer(peer).resume(guest.uuid);
    await hypervisor.peer(peer).resume(guest.uuid);
    assert.deepEqual(await hypervisor.peer(peer).find(guest.uuid), running(guest));
    await hypervisor.peer(peer).destroy(guest.uuid);
    assert.equal(await hypervisor.peer(peer).find(guest.uuid), null);
  },

  async "a peer that cannot be asked never passes for one without the domain"(subject) {
    const { hypervisor, absentPeer } = subject;
    using booted = await boot(subject);
    const { guest } = booted;
    await assert.rejects(hypervisor.peer(absentPeer).find(guest.uuid), { kind: "unreachable" });
    await assert.rejects(hypervisor.migrate(guest.uuid, absentPeer, { maxDowntimeMs: 300 }), {
      name: "HypervisorError",
    });
    assert.deepEqual(await hypervisor.find(guest.uuid), running(guest));
  },

  async "a domain outlives libvirtd, and watchers hear that they may have missed something"(subject) {
    using booted = await boot(subject);
    const { guest } = booted;
    await subject.restartLibvirtd();
    await booted.hears(null);
    assert.deepEqual(await subject.hypervisor.find(guest.uuid), running(guest));
    await subject.hypervisor.destroy(guest.uuid);
    await booted.hears(guest.uuid);
  },
};
