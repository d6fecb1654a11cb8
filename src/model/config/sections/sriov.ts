/** The SR-IOV keys of `guest_networking` in pvc.conf. */

import { z } from "zod";

const deviceName = z.string().regex(/^\w[\w.-]{0,14}$/, "give a network device, such as ens1f1");

/** PVC's example file says `device`, and its daemon reads `phy`. */
const pf = z.object({
  phy: deviceName.optional().describe("The PF's network device"),
  device: deviceName.optional().describe("Another name for phy"),
  mtu: z.number().int().min(576).max(65535).default(1500).describe("The MTU of the PF and its VFs"),
  vfcount: z.number().int().min(0).max(1024).describe("How many VFs to make"),
}).refine(
  ({ phy, device }) => (phy ?? device) !== undefined && (phy ?? device) === (device ?? phy),
  "name one network device, such as phy: ens1f1",
);

export const sriovKeys = {
  sriov_enable: z.boolean().default(false).describe("Make the VFs that sriov_device lists"),
  sriov_device: z.array(pf).refine(
    (pfs) => new Set(pfs.map(({ phy, device }) => phy ?? device)).size === pfs.length,
    "list each device once",
  ).nullable().default([]).describe("This node's SR-IOV PFs"),
};

export interface PfConfig {
  name: string;
  mtu: number;
  vfCount: number;
}

export function configuredPfs({ sriov_enable, sriov_device }: z.output<z.ZodObject<typeof sriovKeys>>): PfConfig[] {
  if (!sriov_enable || !sriov_device) return [];
  return sriov_device.map(({ phy, device = "", mtu, vfcount }) => ({ name: phy ?? device, mtu, vfCount: vfcount }));
}
