/** The records of a large cluster's VMs. Each has a disk in Ceph and an interface on a guest network. */

import { footprintOf, readDomain } from "../../../src/model/domain/read.ts";
import { defaultMeta, firstStatus, type Vm, type VmStatus } from "../../../src/model/records/vm.ts";

export const VNIS = [100, 101, 102, 103];
export const LARGEST_VM_MIB = 4096;

export const vmName = (number: number): string => `vm${number}`;

function domainXml(number: number, uuid: string): string {
  const name = vmName(number);
  const mac = number.toString(16).padStart(6, "0").replaceAll(/../g, ":$&");
  return `<domain type='kvm'>
  <name>${name}</name>
  <uuid>${uuid}</uuid>
  <description>Server ${number}</description>
  <memory unit='MiB'>${LARGEST_VM_MIB >> number % 3}</memory>
  <vcpu>2</vcpu>
  <cpu mode='host-model'><topology sockets='1' cores='2' threads='1'/></cpu>
  <os><type arch='x86_64' machine='q35'>hvm</type><boot dev='hd'/></os>
  <features><acpi/><apic/></features>
  <clock offset='utc'/>
  <on_poweroff>destroy</on_poweroff>
  <on_reboot>restart</on_reboot>
  <on_crash>restart</on_crash>
  <devices>
    <emulator>/usr/bin/kvm</emulator>
    <disk type='network' device='disk'>
      <driver name='qemu' discard='unmap'/>
      <auth username='libvirt'><secret type='ceph' uuid='5ec2e700-0000-4000-a000-000000000000'/></auth>
      <source protocol='rbd' name='vms/${name}_sda'>
        <host name='hv1' port='6789'/><host name='hv2' port='6789'/><host name='hv3' port='6789'/>
      </source>
      <target dev='sda' bus='scsi'/>
    </disk>
    <controller type='scsi' index='0' model='virtio-scsi'/>
    <interface type='bridge'>
      <mac address='52:54:00${mac}'/>
      <source bridge='vmbr${VNIS[number % VNIS.length]}'/>
      <model type='virtio'/>
    </interface>
    <serial type='pty'><log file='/var/log/libvirt/${name}.log' append='on'/></serial>
    <console type='pty'/>
  </devices>
</domain>`;
}

/** As they are once the VM has been defined and started on `owner`. */
export function runningVm(number: number, owner: string): { vm: Vm; status: VmStatus } {
  const uuid = crypto.randomUUID();
  const xml = domainXml(number, uuid);
  const footprint = footprintOf(readDomain(xml));
  const vm: Vm = {
    ...{ uuid, name: vmName(number), xml, footprint, owner, epoch: 1, lastNode: null, move: null, hold: null },
    ...{
      wanted: "start",
      isMirror: false,
      unfinished: null,
      graceful: false,
      request: 1,
      restartRequest: 0,
      meta: defaultMeta(),
    },
    tags: [{ name: `team${number % 10}`, type: "user", protected: false }],
  };
  return { vm, status: { ...firstStatus(vm), phase: "running", boot: { request: 1, footprint } } };
}
