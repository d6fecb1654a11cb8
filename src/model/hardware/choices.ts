/** The words in which users choose hardware. Clients load this file, so it imports nothing. */

export const OPERATING_SYSTEMS = ["linux", "windows", "legacy"] as const;
export const FIRMWARES = ["bios", "uefi", "uefi-secure"] as const;
export const DISK_BUSES = ["scsi", "virtio", "sata", "ide", "usb"] as const;
export const CARD_MODELS = ["virtio", "e1000e", "e1000", "rtl8139", "vmxnet3"] as const;
export const POWEROFF_ACTIONS = ["stop", "restart"] as const;

/** Whether a disk or a drive can come and go on this bus while the guest runs. */
export const canPlug = (bus: string): boolean => ["scsi", "virtio", "usb"].includes(bus);

export type OperatingSystem = typeof OPERATING_SYSTEMS[number];
export type Firmware = typeof FIRMWARES[number];
export type DiskBus = typeof DISK_BUSES[number];

type Chosen = Partial<Record<"os" | "firmware" | "machine" | "cpu", string | null>> & { tpm?: boolean };

/** Such as `windows, uefi-secure, TPM`. */
export function systemInWords({ os, firmware, tpm, machine, cpu }: Chosen): string {
  return [os, firmware, tpm ? "TPM" : tpm === false && "no TPM", machine, cpu].filter(Boolean).join(", ");
}
