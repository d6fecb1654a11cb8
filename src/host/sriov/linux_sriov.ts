/** SR-IOV cards through sysfs and `ip`. */

import type { Pf, SriovStatus, Vf, WantedVf } from "../../model/records/sriov.ts";
import { messageOf } from "../../model/refusal.ts";
import type { PfConfig } from "../../model/config/sections/sriov.ts";
import { runProgram } from "../program.ts";
import type { SriovCards } from "./sriov.ts";
import { type PciVf, PfSysfs } from "./sysfs.ts";
import { settingChanges, settingsOf, type VfInfo } from "./vf_settings.ts";

const MAX_DEVICE_NAME_CHARACTERS = 15;
const NO_MAC = "00:00:00:00:00:00";

export interface SriovKernel {
  /** Where sysfs is mounted. */
  sysfs: string;
  ip(args: readonly string[]): Promise<string>;
}

interface Link {
  ifname: string;
  address?: string;
  flags: string[];
  mtu: number;
  vfinfo_list?: VfInfo[];
}

type Links = ReadonlyMap<string, Link>;

const LINUX: SriovKernel = { sysfs: "/sys", ip: (args) => runProgram("ip", args, { timeoutMs: 10_000 }) };

/** One pass over the cards. It reads the links again only after it has changed something. */
class Pass {
  readonly #kernel: SriovKernel;
  readonly #problems = new Map<string, string[]>();
  #links: Links | undefined;

  constructor(kernel: SriovKernel) {
    this.#kernel = kernel;
  }

  async card(pf: PfConfig, wantedOf: (vf: string) => WantedVf | undefined): Promise<{ pf: Pf; vfs: Vf[] }> {
    const sysfs = new PfSysfs(this.#kernel.sysfs, pf.name);
    await this.#ensurePf(pf, sysfs);
    const before = await this.#readLinks();
    const named = async (): Promise<(PciVf & { name: string })[]> =>
      (await sysfs.vfs()).map((vf) => ({ ...vf, name: `${pf.name}v${vf.index}` }));
    const found = await named();
    // What is wanted is read once, so that the status echoes the request that was tried.
    const wanted = new Map(found.map(({ name }) => [name, wantedOf(name)]));
    for (const vf of found) await this.#ensureVf(pf, vf, before, wanted.get(vf.name));

    const links = await this.#readLinks();
    const vfs = (links === before ? found : await named()).map(({ name, index, pci, device }): Vf => {
      const info = links.get(pf.name)?.vfinfo_list?.find(({ vf }) => vf === index);
      const link = links.get(device ?? "");
      return {
        ...{ name, pf: pf.name, pci, mac: link?.address ?? info?.address ?? NO_MAC, mtu: link?.mtu ?? pf.mtu },
        ...{ settings: settingsOf(info), request: wanted.get(name)?.request ?? 0, problem: this.#problemOf(name) },
      };
    });
    return { pf: { name: pf.name, mtu: links.get(pf.name)?.mtu ?? pf.mtu, problem: this.#problemOf(pf.name) }, vfs };
  }

  async #ensurePf({ name, mtu, vfCount }: PfConfig, sysfs: PfSysfs): Promise<void> {
    const link = (await this.#readLinks()).get(name);
    if (!link) return this.#note(name, "there is no such device. Correct guest_networking.sriov_device");
    const most = await sysfs.count("sriov_totalvfs");
    if (most === 0) return this.#note(name, "it offers no VFs. Turn SR-IOV on in the server's and the card's firmware");
    if (link.mtu !== mtu) await this.#set(name, name, `mtu ${mtu}`);
    if (!link.flags.includes("UP")) await this.#set(name, name, "up");
    if (vfCount > most) return this.#note(name, `it offers ${most} VFs, not ${vfCount}. Lower its vfcount`);
    const count = await sysfs.count("sriov_numvfs");
    if (count === vfCount) return;
    const used = (await sysfs.vfs()).filter(({ isInUse }) => isInUse).map(({ index }) => `${name}v${index}`);
    if (used.length > 0) {
      const reason = `a new count would take ${used.join(", ")} from use. Flush the node`;
      return this.#note(name, `it keeps ${count} VFs instead of ${vfCount}, since ${reason}`);
    }
    this.#links = undefined;
    await sysfs.setVfCount(vfCount).catch((error) =>
      this.#note(name, `it cannot make ${vfCount} VFs (${messageOf(error)}). The kernel's log has the reason`)
    );
  }

  async #ensureVf(pf: PfConfig, vf: PciVf & { name: string }, links: Links, wanted?: WantedVf): Promise<void> {
    const present = settingsOf(links.get(pf.name)?.vfinfo_list?.find((info) => info.vf === vf.index));
    for (const change of settingChanges(present, wanted?.settings ?? {})) {
      await this.#set(vf.name, pf.name, `vf ${vf.index} ${change}`);
    }
    const link = links.get(vf.device ?? "");
    if (!link) return;
    if (link.mtu !== pf.mtu) await this.#set(vf.name, link.ifname, `mtu ${pf.mtu}`);
    // A macvtap names its VF in the XML, and udev's names depend on the driver. A device that is up is someone's.
    const mayRename = vf.name.length <= MAX_DEVICE_NAME_CHARACTERS && !vf.isInUse && !link.flags.includes("UP");
    if (link.ifname !== vf.name && mayRename) await this.#set(vf.name, link.ifname, `name ${vf.name}`);
  }

  async #readLinks(): Promise<Links> {
    if (this.#links) return this.#links;
    const links: Link[] = JSON.parse(await this.#kernel.ip(["-json", "link", "show"]));
    return this.#links = new Map(links.map((link) => [link.ifname, link]));
  }

  async #set(subject: string, device: string, words: string): Promise<void> {
    this.#links = undefined;
    await this.#kernel.ip(["link", "set", "dev", device, ...words.split(" ")])
      .catch((error) => this.#note(subject, `"${words}" was refused (${messageOf(error)})`));
  }

  #note(subject: string, problem: string): void {
    this.#problems.set(subject, [...this.#problems.get(subject) ?? [], problem]);
  }

  #problemOf(subject: string): string | null {
    return this.#problems.get(subject)?.join("; ") ?? null;
  }
}

export function linuxSriov(pfs: readonly PfConfig[], kernel = LINUX): SriovCards {
  return {
    async ensure(wantedOf) {
      const pass = new Pass(kernel);
      const status: SriovStatus = { pfs: [], vfs: [] };
      for (const config of pfs) {
        const { pf, vfs } = await pass.card(config, wantedOf);
        status.pfs.push(pf);
        status.vfs.push(...vfs);
      }
      return status;
    },
  };
}
