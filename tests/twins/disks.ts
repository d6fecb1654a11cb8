/** The nodes' disks, as far as OSDs in files need them. It has no block devices and no LVM. */

import type { Disks } from "../../src/host/osd/local_disks.ts";
import { Refusal } from "../../src/model/refusal.ts";
import type { OsdMap } from "./ceph/osd_map.ts";
import type { Process } from "./world.ts";

export class DisksTwin {
  /** The files of the OSDs that have been prepared and not erased, by UUID. */
  readonly prepared = new Map<string, string>();
  delayMs: () => number = () => 0;

  constructor(private readonly osds: OsdMap) {
    for (const { id, uuid } of osds.byId.values()) this.prepared.set(uuid, `/srv/osd-${id}`);
  }

  connect(process: Process): Disks {
    const { osds, prepared } = this;
    const { host } = process;
    const call = <T>(work: () => T): Promise<T> =>
      process.call(this.delayMs(), () => process.isAlive ? work() : new Promise<T>(() => {}));
    const isKnown = ({ id, uuid }: { id: number; uuid: string }): boolean => osds.byId.get(id)?.uuid === uuid;
    const known: Partial<Disks> = {
      prepareInFile: ({ uuid }, _key, path) => call(() => void prepared.set(uuid, path)),
      fileOfOsd: ({ uuid }) => call(() => prepared.get(uuid)),
      startOsd: (osd) =>
        call(() => {
          if (!prepared.has(osd.uuid)) throw new Refusal("failed", `No disk of ${host.name} holds OSD ${osd.id}.`);
          if (isKnown(osd)) osds.start(osd.id, host.name);
        }),
      stopOsd: (osd) => call(() => void (isKnown(osd) && osds.stop(osd.id))),
      eraseOsd: (osd) =>
        call(() => {
          if (isKnown(osd)) osds.stop(osd.id);
          prepared.delete(osd.uuid);
        }),
    };
    return new Proxy(known as Disks, {
      get(disks, name: keyof Disks) {
        if (name in disks) return disks[name];
        throw new TypeError(`The twin of the disks has no ${name}`);
      },
    });
  }
}
