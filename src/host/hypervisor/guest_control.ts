/** What tasks do to a running guest, on this host or another. */

export interface GuestControl {
  /** Null if it has no QEMU there. */
  xml(uuid: string): Promise<string | null>;
  suspend(uuid: string): Promise<void>;
  /** Has the guest's agent flush its file systems and block writes to them. */
  freeze(uuid: string): Promise<void>;
  /** A guest that is not frozen, or is gone, is no error. */
  thaw(uuid: string): Promise<void>;
  attach(uuid: string, deviceXml: string): Promise<void>;
  /** Only asks: the device stays until the guest lets go of it. */
  detach(uuid: string, deviceXml: string): Promise<void>;
  /** Changes a device in place, as when a drive gets another CD. */
  update(uuid: string, deviceXml: string): Promise<void>;
}
