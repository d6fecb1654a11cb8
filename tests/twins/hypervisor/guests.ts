/** Pausing, freezing and hot-plugging in one host's libvirt. */

import type { GuestControl } from "../../../src/host/hypervisor/guest_control.ts";
import { HypervisorError } from "../../../src/host/hypervisor/hypervisor.ts";
import { parseDevice, withDevice } from "../../../src/model/domain/devices.ts";
import { withoutDisk } from "../../../src/model/domain/disks.ts";
import { editDomain } from "../../../src/model/domain/edits.ts";
import { withoutInterface } from "../../../src/model/domain/interfaces.ts";
import { deviceWithKey } from "../../../src/model/hardware/read.ts";
import { attribute, child, takeOut } from "../../../src/model/text/xml.ts";
import type { Libvirt, Qemu } from "./libvirt.ts";

export function guestControl(libvirt: Libvirt, ask: <T>(at: Libvirt, work: () => T) => Promise<T>): GuestControl {
  const { runsAgent, frozen } = libvirt.twins;
  const act = (uuid: string, work: (qemu: Qemu) => unknown): Promise<void> =>
    ask(libvirt, () => {
      const qemu = libvirt.domains.get(uuid);
      if (!qemu || qemu.busy) throw new HypervisorError("refused", "domain is not running, or is busy");
      work(qemu);
    });
  const viaAgent = (work: (name: string) => unknown) => ({ name }: Qemu): unknown => {
    if (runsAgent.has(name)) return work(name);
    throw new HypervisorError("no-agent", "Guest agent is not responding: QEMU guest agent is not connected");
  };
  const without = (xml: string, deviceXml: string): string => {
    const device = parseDevice(deviceXml);
    const mac = attribute(child(device, "mac"), "address");
    return (mac ? withoutInterface(xml, mac) : withoutDisk(xml, attribute(child(device, "source"), "name") ?? "")).xml;
  };
  const replaced = (xml: string, deviceXml: string): string => {
    const target = attribute(child(parseDevice(deviceXml), "target"), "dev") ?? "";
    return withDevice(editDomain(xml, (root) => takeOut(deviceWithKey(root, target)!)), deviceXml);
  };
  const plug = (qemu: Qemu, xml: string): void => {
    qemu.xml = xml;
    libvirt.twins.openVolumes(qemu);
  };
  return {
    xml: (uuid) => ask(libvirt, () => libvirt.domains.get(uuid)?.xml ?? null),
    suspend: (uuid) => act(uuid, (qemu) => libvirt.change(qemu, "paused", false)),
    freeze: (uuid) => act(uuid, viaAgent((name) => frozen.add(name))),
    thaw: (uuid) => act(uuid, viaAgent((name) => frozen.delete(name))),
    attach: (uuid, device) => act(uuid, (qemu) => plug(qemu, withDevice(qemu.xml, device))),
    update: (uuid, device) => act(uuid, (qemu) => plug(qemu, replaced(qemu.xml, device))),
    detach: (uuid, device) => act(uuid, (qemu) => plug(qemu, without(qemu.xml, device))),
  };
}
