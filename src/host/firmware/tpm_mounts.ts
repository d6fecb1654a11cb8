/** Volumes that are mounted where libvirt keeps TPMs. They outlast this process, and not the host's power. */

export interface TpmMounts {
  /** For each VM's UUID, its volume as `pool/name`. One that is only half mounted or half unmounted counts. */
  readonly volumes: ReadonlyMap<string, string>;
  /** A write that swtpm has made is then in Ceph. Should the mount be lost, libvirt refuses the VM here. */
  mount(uuid: string, volume: string): Promise<void>;
  /** It ends the volume's client by force if Ceph does not answer, which leaves that one's lock behind. */
  unmount(uuid: string): Promise<void>;
}
