/** Keeps count of who has which SR-IOV VF. A VM keeps its VFs whether it runs or not. */

import type { VfUse } from "../model/records/vm.ts";

export interface VfHost {
  name: string;
  vfs?: readonly { name: string; pci: string }[];
}

export interface VfGuest {
  uuid: string;
  name: string;
  node: string;
  /** During a move, the node whose VFs it still has. */
  leaving: string | null;
  vfs?: readonly VfUse[];
}

export class VfBookings {
  readonly #hosts: readonly VfHost[];
  readonly #users = new Map<string, VfGuest[]>();

  constructor(hosts: readonly VfHost[], guests: readonly VfGuest[]) {
    this.#hosts = hosts;
    for (const guest of guests) {
      this.assign(guest, guest.node);
      if (guest.leaving !== null) this.assign(guest, guest.leaving);
    }
  }

  /** Nothing is ever given back: the moves of one plan may all be under way at once. */
  assign(guest: VfGuest, node: string): void {
    for (const wanted of guest.vfs ?? []) {
      const device = this.deviceOf(wanted, node);
      if (device !== null) this.#users.set(`${node}/${device}`, [...this.users(node, device), guest]);
    }
  }

  users(node: string, device: string): readonly VfGuest[] {
    return this.#users.get(`${node}/${device}`) ?? [];
  }

  /** The network device that a VM's VF is on a node. Null for another kind of PCI device. */
  deviceOf(wanted: VfUse, node: string): string | null {
    return this.#vfsOn(node).find(({ pci }) => pci === wanted.pci)?.name ?? wanted.name;
  }

  /** Why a guest cannot have its VFs on a node. Null if it can. */
  misfit(guest: VfGuest, node: string): string | null {
    for (const wanted of guest.vfs ?? []) {
      const lack = this.#lack(wanted, guest, node);
      if (lack !== null) return lack;
      const device = this.deviceOf(wanted, node);
      const user = device === null ? undefined : this.users(node, device).find(({ uuid }) => uuid !== guest.uuid);
      if (user) return `VM "${user.name}" has ${device} on ${node}`;
    }
    return null;
  }

  #vfsOn(node: string): NonNullable<VfHost["vfs"]> {
    return this.#hosts.find(({ name }) => name === node)?.vfs ?? [];
  }

  /** A device that no node knows as a VF is the admin's own affair, and may be anywhere. */
  #lack({ name, pci }: VfUse, guest: VfGuest, node: string): string | null {
    if (name === null) {
      const isAt = (where: string): boolean => this.#vfsOn(where).some((vf) => vf.pci === pci);
      return isAt(guest.node) && !isAt(node) ? `${node} has no VF at the PCI address ${pci}` : null;
    }
    const vf = this.#vfsOn(node).find((other) => other.name === name);
    // The address is what libvirt goes by, and on another server it may be a disk controller's.
    if (vf) return pci === null || pci === vf.pci ? null : `${node} has ${name} at ${vf.pci} and it needs it at ${pci}`;
    const isVf = pci !== null || this.#hosts.some(({ vfs }) => vfs?.some((other) => other.name === name));
    return isVf ? `${node} has no VF ${name}` : null;
  }
}
